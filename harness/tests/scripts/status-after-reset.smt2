; expect: sat
; solver: cvc5
(set-logic QF_BV)
(set-info :status unsat)
(reset)
(set-logic QF_BV)
(declare-const n (_ BitVec 8))
(assert (= n #x01))
(check-sat)
