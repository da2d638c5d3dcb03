; expect: sat
; solver: z3
(declare-const n (_ BitVec 8))
(simplify (bvadd n #x00))
(assert (= (bvmul n #x03) #x0f))
(check-sat)
(eval (bvadd n #x01))
