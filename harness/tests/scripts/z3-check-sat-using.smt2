; expect: unsat
; solver: z3
(declare-const n (_ BitVec 8))
(assert (= (bvadd n n) #x07))
(check-sat-using (then simplify bit-blast sat))
