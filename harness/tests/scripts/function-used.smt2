; expect: unsat
; solver: z3
(set-logic QF_UFBV)
(declare-fun digest ((_ BitVec 8)) (_ BitVec 8))
(declare-const m (_ BitVec 8))
(declare-const n (_ BitVec 8))
(assert (= (bvxor m n) #x00))
(assert (distinct (digest m) (digest n)))
(check-sat)
