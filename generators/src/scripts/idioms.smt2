; How programmers, compilers and solvers spell one operation through others.
; A rewriter that recognises an idiom must not take a near miss for it, so batches have their mutants.
(declare-const x (_ BitVec 4))
(declare-const y (_ BitVec 4))
(declare-const z (_ BitVec 4))
(declare-const h (_ BitVec 2))
(declare-const l (_ BitVec 2))
(declare-const p Bool)

; Remainders and rounding
(simplify (bvsub x (bvmul (bvudiv x y) y)))
(simplify (bvsub x (bvmul (bvsdiv x y) y)))
(simplify (bvadd (bvmul (bvudiv x y) y) (bvurem x y)))
(simplify (bvudiv (bvsub (bvadd x y) #x1) y))
(simplify (bvand (bvadd x #x3) #xc))

; Sums and negations by bits
(simplify (bvadd x (bvadd (bvnot y) #x1)))
(simplify (bvnot (bvsub x #x1)))
(simplify (bvadd (bvor x y) (bvand x y)))
(simplify (bvadd (bvxor x y) (bvshl (bvand x y) #x1)))
(simplify (bvand (bvor x y) (bvnot (bvand x y))))
(simplify (bvand x (bvneg x)))

; Products with a common factor, and shifts as products
(simplify (bvadd (bvmul x y) (bvmul x z)))
(simplify (bvadd (bvmul x y) x))
(simplify (bvadd (bvshl x y) (bvshl x z)))
(simplify (bvadd (bvshl x y) x))
(simplify (bvor (bvshl x y) x))
(simplify (bvmul (bvshl x y) z))
(simplify (bvmul (bvneg x) (bvneg y)))

; Shifts and rotations by slices
(simplify (concat ((_ extract 1 0) x) #b00))
(simplify (concat #b00 ((_ extract 3 2) x)))
(simplify (concat ((_ extract 2 0) x) ((_ extract 3 3) x)))
(simplify (bvor (bvshl x y) (bvlshr x (bvsub #x4 y))))
(simplify (bvashr (bvshl x #x2) #x2))

; Packing and unpacking fields
(simplify (bvadd (concat h #b00) (concat #b00 l)))
(simplify (bvor (concat h #b00) (concat #b00 l)))
(simplify (bvand (concat h #b11) (concat #b11 l)))
(simplify (concat ((_ extract 3 2) x) ((_ extract 1 0) x)))
(simplify ((_ extract 3 2) (concat h l)))
(simplify (concat (ite (= ((_ extract 1 1) l) #b1) #b11 #b00) l))

; Arithmetic in a narrower type
(simplify (bvadd ((_ extract 1 0) x) ((_ extract 1 0) y)))
(simplify (bvmul ((_ extract 1 0) x) ((_ extract 1 0) y)))
(simplify ((_ extract 1 0) (bvmul ((_ zero_extend 2) h) ((_ sign_extend 2) l))))

; Choices
(simplify (bvor (bvand x z) (bvand y (bvnot z))))
(simplify (ite (bvslt x #x0) (bvneg x) x))
(simplify (ite (bvult x y) x y))
(simplify (= (ite p #x1 #x0) #x0))

; Comparisons, and tests for overflow
(simplify (= (bvadd x z) (bvadd y z)))
(simplify (= (bvmul x #x3) #x5))
(simplify (bvult (bvxor x #x8) (bvxor y #x8)))
(simplify (bvult (bvadd x y) x))
(simplify (bvult (bvudiv #xf y) x))
(simplify (bvult (concat h l) (concat h #b10)))
