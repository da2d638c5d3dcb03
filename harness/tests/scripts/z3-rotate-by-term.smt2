; expect: sat
; solver: z3
(declare-fun word () (_ BitVec 8))
(declare-fun turn () (_ BitVec 8))
(assert (= word #x13))
(assert (= (ext_rotate_left word turn) #x98))
(check-sat)
