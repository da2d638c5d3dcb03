//! Lets the targets find Z3's shared library when they start.

fn main() {
    let folder = std::env::var("DEP_KQFUZZ_RPATH").expect("set by kqfuzz's build script");
    println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
}
