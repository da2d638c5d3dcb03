; expect: sat
; solver: z3
(set-option :produce-models true)
(set-logic QF_BV)
(declare-const n (_ BitVec 8))
(assert (= (bvadd n #x05) #x0c))
(check-sat)
(echo "n is")
(get-value (n))
