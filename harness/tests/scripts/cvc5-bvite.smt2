; expect: unsat
; solver: cvc5
(set-logic QF_BV)
(declare-const pick (_ BitVec 1))
(assert (= (bvite pick #x3 #x5) #x4))
(check-sat)
