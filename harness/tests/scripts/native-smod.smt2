; expect: sat
; solver: z3
(set-logic QF_BV)
(declare-const n (_ BitVec 8))
(declare-const d (_ BitVec 8))
(assert (bvslt n #x00))
(assert (= (bvsmod n d) #x05))
(check-sat)
