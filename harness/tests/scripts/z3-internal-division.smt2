; expect: sat
; solver: z3
(declare-fun total () (_ BitVec 16))
(declare-fun parts () (_ BitVec 16))
(assert (distinct parts #x0000))
(assert (= (bvudiv_i total parts) #x0007))
(assert (= (bvurem_i total parts) #x0002))
(assert (= (bvsdiv_i total #x0004) #x0009))
(check-sat)
