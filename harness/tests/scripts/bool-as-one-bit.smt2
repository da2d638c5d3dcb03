; expect: sat
; solver: boolector
(set-logic QF_BV)
(declare-fun flag () (_ BitVec 1))
(declare-fun n () (_ BitVec 8))
(assert (= flag (bvult n #x10)))
(assert (and flag (= (ite flag n #x00) #x09)))
(check-sat)
(exit)
