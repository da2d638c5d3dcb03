; With both inputs fixed, the sum has one right rounding, so this is unsat.
(set-logic QF_FP)
(declare-const p Float16)
(declare-const q Float16)
(assert (fp.eq p ((_ to_fp 5 11) #x03c7)))
(assert (fp.eq q ((_ to_fp 5 11) #x3dc0)))
(assert (distinct (fp.fma RNE p q p) ((_ to_fp 5 11) #x089b)))
(check-sat)
