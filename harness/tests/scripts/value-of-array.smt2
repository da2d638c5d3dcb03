; expect: sat
; solver: z3
(set-option :produce-models true)
(set-logic QF_ABV)
(declare-const pair (Array (_ BitVec 1) (_ BitVec 8)))
(assert (= (concat (select pair #b1) (select pair #b0)) #x1234))
(check-sat)
(get-value (pair))
