; expect: unsat
; solver: cvc5
(set-option :arrays-exp true)
(set-logic ALL)
(declare-const old (Array (_ BitVec 4) (_ BitVec 4)))
(declare-const new (Array (_ BitVec 4) (_ BitVec 4)))
(assert (eqrange old new #x2 #x6))
(assert (distinct (select old #x3) (select new #x3)))
(check-sat)
