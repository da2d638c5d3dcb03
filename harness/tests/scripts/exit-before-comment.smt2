; expect: sat
; solver: z3
(set-logic QF_BV)
(declare-const n (_ BitVec 8))
(assert (= n #x01))
(check-sat)
(exit)
; An older draft began with (set-logic QF_ABV).
(assert false)
(check-sat)
