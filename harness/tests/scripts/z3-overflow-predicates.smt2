; expect: unsat
; solver: z3
(declare-fun rows () (_ BitVec 8))
(declare-fun cols () (_ BitVec 8))
(assert (and (bvult rows #x0a) (bvult cols #x0a)))
(assert (not (and (bvumul_noovfl rows cols) (bvsmul_noudfl rows cols))))
(check-sat)
