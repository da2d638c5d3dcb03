//! Long dialogues, logs and chains. The tests take smaller ones of the same shapes.

use std::fmt::Write;

use fastrand::Rng;

const MODELS: &str = "(set-option :produce-models true)\n";

/// What an executor asks on both sides of each branch, eight branches deep.
pub fn forks(checks: usize) -> String {
    fn explore(depth: usize, left: &mut usize, random: &mut Rng, text: &mut String) {
        let (x, y, operator) =
            (random.u8(..8), random.u8(..8), random.choice(["bvadd", "bvxor", "bvand"]).unwrap());
        let branch = format!("(bvult ({operator} x{x} #x{:08x}) x{y})", random.u32(..));
        for side in [format!("(not {branch})"), branch] {
            if depth > 0 && *left > 0 {
                *left -= 1;
                *text += &format!("(push 1)\n(assert {side})\n(check-sat)\n");
                explore(depth - 1, left, random, text);
                *text += "(pop 1)\n";
            }
        }
    }
    let declarations = lines(8, |x| format!("(declare-const x{x} (_ BitVec 32))"));
    let (mut text, mut left, mut random) =
        (format!("{MODELS}(set-logic QF_BV)\n{declarations}"), checks, Rng::with_seed(1));
    while left > 0 {
        explore(8, &mut left, &mut random, &mut text);
    }
    text
}

/// What a model checker asks: one more state before each check, so that each model is longer.
pub fn steps(checks: usize) -> String {
    let step =
        |n| format!("(declare-const s{} Bool)\n(assert (xor s{n} s{0}))\n(check-sat)", n + 1);
    format!("{MODELS}(set-logic QF_BV)\n(declare-const s0 Bool)\n{}", lines(checks, step))
}

pub fn points(count: usize) -> String {
    let point =
        |n| format!("(assert (= (f #x{n:08x}) #x{:08x}))", Rng::with_seed(n as u64).u32(..));
    let function = "(declare-fun f ((_ BitVec 32)) (_ BitVec 32))";
    format!("{MODELS}(set-logic QF_UFBV)\n{function}\n{}(check-sat)\n", lines(count, point))
}

/// Distinct queries with their verdicts, of which the one numbered `wrong` has the other.
pub fn log(queries: usize, wrong: usize) -> String {
    lines(queries, |n| {
        let is_valid = n % 3 == 0;
        let [bound, goal] = if is_valid { [n + 1, n + 9] } else { [n + 9, n + 1] };
        format!(
            "# Query {n} -- Type: Truth, Instructions: {n}\narray a[4] : w32 -> w8 = symbolic\n\
             (query [(Ult N0:(ReadLSB w32 0 a) {bound})] (Ult N0 {goal}))\n#   Is Valid: {}",
            is_valid != (n == wrong)
        )
    })
}

/// Each chain has one `bvudiv`, a third of the way along.
pub fn stores(count: usize) -> String {
    let value =
        |n| if n == count / 3 { "(bvudiv x #x03)".into() } else { format!("#x{:02x}", n % 256) };
    let (opening, cells) =
        ("(store ".repeat(count), lines(count, |n| format!(" #x{n:08x} {})", value(n))));
    format!(
        "(declare-const a (Array (_ BitVec 32) (_ BitVec 8)))\n(declare-const x (_ BitVec 8))\n\
         (assert (= (select {opening}a{cells} #x{:08x}) #x07))\n(check-sat)\n",
        count / 3
    )
}

pub fn lets(count: usize) -> String {
    let operator = |n| if n == count / 3 { "bvudiv" } else { "bvadd" };
    let link = |n| format!("(let ((v{} ({} v{n} #x{:08x})))", n + 1, operator(n), n % 250 + 3);
    let (links, closing) = (lines(count, link), ")".repeat(count));
    format!(
        "(declare-const v0 (_ BitVec 32))\n(assert {links}(= v{count} #x01000007){closing})\n(check-sat)\n"
    )
}

/// A later one has a `bvurem` too.
pub fn scopes(count: usize) -> String {
    let operator = |n| {
        [(count / 3, "bvudiv"), (count * 2 / 3, "bvurem")]
            .iter()
            .find(|it| it.0 == n)
            .map_or("bvadd", |it| it.1)
    };
    let scope = |n| {
        format!("(push 1)\n(assert (= ({} x #x{n:04x}) #x0007))\n(check-sat)\n(pop 1)", operator(n))
    };
    format!("(declare-const x (_ BitVec 16))\n{}", lines(count, scope))
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).fold(String::new(), |mut text, number| {
        let _ = writeln!(text, "{}", line(number));
        text
    })
}
