; expect: sat
; solver: z3
(set-option :produce-models true)
(set-logic QF_BV)
(declare-const n (_ BitVec 8))
(assert (= (bvsub n #x02) #x20))
(check-sat)
(get-value (n (bvnot n)))
