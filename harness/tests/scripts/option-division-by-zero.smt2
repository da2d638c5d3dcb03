; expect: sat
; solver: z3
(set-option :rewriter.hi_div0 false)
(declare-const n (_ BitVec 8))
(assert (= (bvudiv n #x00) #x2a))
(check-sat)
