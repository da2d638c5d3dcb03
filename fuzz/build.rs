//! Lets the targets find Z3's shared library when they start, and spares them work that libFuzzer would not use.

/// Those with a mutator of their own.
const TYPED: [&str; 4] = ["rewriter", "round_trip", "simplifier", "solvers"];

fn main() {
    let folder = std::env::var("DEP_KQFUZZ_RPATH").expect("set by kqfuzz's build script");
    println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    // libFuzzer notes every comparison for its own mutator, which takes a third of the time.
    let sized = ["cmp", "const_cmp"]
        .into_iter()
        .flat_map(|hook| [1, 2, 4, 8].map(|size| format!("{hook}{size}")));
    for hook in sized.chain(["switch".into()]).map(|hook| format!("__sanitizer_cov_trace_{hook}")) {
        for target in TYPED {
            println!(
                "cargo::rustc-link-arg-bin={target}=-Wl,--wrap={hook},--defsym=__wrap_{hook}=__sanitizer_cov_trace_unheeded"
            );
        }
    }
}
