; expect: unsat
; solver: z3
(set-logic QF_UFBV)
(declare-sort |timer_s| 0)
(declare-fun |timer#0| (|timer_s|) (_ BitVec 4))
(define-fun |timer_t| ((now |timer_s|) (next |timer_s|)) Bool (= (|timer#0| next) (bvadd (|timer#0| now) #x1)))
(declare-fun s0 () |timer_s|)
(declare-fun s1 () |timer_s|)
(assert (|timer_t| s0 s1))
(assert (= (|timer#0| s0) (|timer#0| s1)))
(check-sat)
