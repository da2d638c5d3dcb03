//! Tells each target where its solvers are, and puts our own hooks on comparisons in the place of libFuzzer's.

/// Those with a mutator of their own.
const TYPED: [&str; 4] = ["rewriter", "round_trip", "simplifier", "solvers"];
/// Those that take their coverage from Bitwuzla.
const COUNTING: [&str; 2] = ["rewriter", "solvers"];

fn main() {
    let from_kqfuzz = |key: &str| std::env::var(format!("DEP_KQFUZZ_{key}"));
    let folder = from_kqfuzz("RPATH").expect("set by kqfuzz's build script");
    println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    // The linker takes the first folder that has the library.
    if let (Ok(counting), Ok(plain)) = (from_kqfuzz("COUNTING_BITWUZLA"), from_kqfuzz("BITWUZLA")) {
        for target in COUNTING {
            println!("cargo::rustc-link-arg-bin={target}=-L{counting}");
        }
        println!("cargo::rustc-link-arg=-L{plain}");
    }

    let sized = ["cmp", "const_cmp"].into_iter().flat_map(|hook| {
        ["1", "2", "4", "8"].map(|size| (format!("__sanitizer_cov_trace_{hook}{size}"), size))
    });
    let others = [("__sanitizer_cov_trace_switch".into(), "switch"), ("bcmp".into(), "bytes")];
    for (hook, ours) in sized.chain(others) {
        for target in TYPED {
            println!(
                "cargo::rustc-link-arg-bin={target}=-Wl,--wrap={hook},--defsym=__wrap_{hook}=__sanitizer_cov_heeding_{ours}"
            );
        }
    }
}
