; expect: sat
; solver: z3
(set-logic QF_UFBV)
(declare-fun digest ((_ BitVec 8)) (_ BitVec 8))
(declare-const n (_ BitVec 8))
(assert (bvugt n #xf0))
(check-sat)
