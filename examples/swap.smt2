; Swapping two cells twice leaves an array as it was. Swapping them once need not.
(set-logic QF_ABV)
(define-sort Word () (_ BitVec 8))
(define-sort Memory () (Array Word Word))
(declare-const m Memory)
(declare-const i Word)
(declare-const |the other| Word)
(define-fun swap ((m Memory) (i Word) (j Word)) Memory
  (let ((x (select m i)) (y (select m j))) (store (store m i y) j x)))

(push 1)
(assert (distinct m (swap (swap m i |the other|) i |the other|)))
(set-info :status unsat)
(check-sat)
(pop 1)

(assert (= |the other| (bvadd ((_ rotate_left 1) i) #x01)))
(set-info :status sat)
(check-sat-assuming ((not (= m (swap m i |the other|)))))
