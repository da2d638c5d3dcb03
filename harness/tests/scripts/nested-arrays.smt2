; expect: unsat
; solver: z3
(declare-const grid (Array (_ BitVec 4) (Array (_ BitVec 4) (_ BitVec 8))))
(declare-const row (_ BitVec 4))
(assert (distinct #x07 (select (select (store grid row (store (select grid row) #x1 #x07)) row) #x1)))
(check-sat)
