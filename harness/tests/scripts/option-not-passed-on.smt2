; expect: sat
; solver: bitwuzla
(set-option :rewrite-level 1)
(set-logic QF_BV)
(declare-const n (_ BitVec 6))
(assert (= (bvmul n #b000011) #b010101))
(check-sat)
