; expect: unsat
; solver: bitwuzla
(set-logic QF_BV)
(declare-const n (_ BitVec 8))
(assert (distinct (bvredxor n) (bvredxor (bvnot n))))
(check-sat)
