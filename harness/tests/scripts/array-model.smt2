; expect: sat
; solver: z3
(set-option :produce-models true)
(set-logic QF_ABV)
(declare-const table (Array (_ BitVec 8) (_ BitVec 8)))
(assert (= (select table #x03) #x11))
(assert (= (select table #x09) #x22))
(check-sat)
(get-model)
