; expect: sat
; solver: z3
; note: there is no check; the answer is that of one added at the end
(set-logic QF_ABV)
(declare-fun memory () (Array (_ BitVec 32) (_ BitVec 8)))
(declare-fun stack () (_ BitVec 32))
(define-fun top () (_ BitVec 8) (select memory (bvsub stack #x00000004)))
(assert (= top #x41))
