; expect: unsat
; solver: z3
(set-logic QF_BV)
(declare-const n (_ BitVec 8))
(assert (bvult n #x04))
(assert (bvumulo ((_ rotate_left 2) n) #x03))
(check-sat)
