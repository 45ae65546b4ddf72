(* RCC1: Proposition 2, without strong duality and without the maximum's existence. *)

From mathcomp Require Import all_ssreflect all_algebra ring.
From Vfl Require Import Statements Algebra Decompositions Centers.
Set Implicit Arguments.
Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Program.
Variables (R : rcfType) (d r : nat) (N : 'M[R]_(d, r)) (q : 'cV[R]_d).

(* In terms of x = q + N u and S = D - u u^T, the program is to maximize Tr S. *)
Definition spread_fits u (S : 'M_r) := psd S /\
  forall i, (N *m S *m N^T) i i <= (q + N *m u) i 0 * (1 - (q + N *m u) i 0).

Lemma in_TE u D : in_T N q u D <-> spread_fits u (D - u *m u^T).
Proof.
suff same i : ((N *m D *m N^T) i i + (q i 0 *+ 2 - 1) * (N *m u) i 0 <= q i 0 * (1 - q i 0)) =
    ((N *m (D - u *m u^T) *m N^T) i i <= (q + N *m u) i 0 * (1 - (q + N *m u) i 0)).
  by split=> -[pos fits]; split=> // i; move: (fits i); rewrite same.
rewrite mulmxBr mulmxBl (mulmxA N u) -(mulmxA _ u^T) -trmx_mul.
move: (N *m D *m N^T) (N *m u) => B y; rewrite !mxE big_ord1 mxE -subr_ge0 -[RHS]subr_ge0.
by move: (q i 0) (y i 0) (B i i) => *; congr (0 <= _); ring.
Qed.

Lemma valueE (u : 'cV[R]_r) D : \tr D - sq u = \tr (D - u *m u^T).
Proof. by rewrite traceB sq_outer. Qed.

Lemma optimal_spread u D w S : is_optimal1 N q u D -> spread_fits w S -> \tr S <= \tr D - sq u.
Proof.
case=> _ best; rewrite -[S](addrK (w *m w^T)) -valueE => /in_TE; exact: best.
Qed.

Lemma fits_in_box u S : spread_fits u S -> in_box (q + N *m u).
Proof.
case=> /(psd_conj N) pos fits i; have := le_trans (psd_diag i pos) (fits i); move: (_ i 0) => x.
have [x0 | neg] /= := leP 0 x; last by rewrite nmulr_rge0 // subr_le0 => /le_lt_trans/(_ neg);
  rewrite ltr10.
by have [// | big] := leP x 1; rewrite pmulr_rge0 ?subr_ge0 ?leNgt ?big // (lt_trans ltr01).
Qed.

(* Half way between two points there is room for more spread. *)
Lemma optimal_unique u D w S :
  is_optimal1 N q u D -> spread_fits w S -> \tr D - sq u <= \tr S -> u = w.
Proof.
move=> best [pS fS] as_good; have /in_TE [] := best.1; have := optimal_spread best.
move: as_good; rewrite valueE; move: (D - _) => T as_good most pT fT.
have half : 0 <= 2%:R^-1 :> R by rewrite invr_ge0 ler0n.
pose y := 2%:R^-1 *: (u - w).
have /most : spread_fits (2%:R^-1 *: (u + w)) (2%:R^-1 *: (T + S) + y *m y^T).
  split=> [|i]; first exact: psdD (psdZ half (psdD pT pS)) (psd_gram _).
  move: (ler_wpmul2l half (ler_add (fT i) (fS i))).
  rewrite mulmxDr mulmxDl (mulmxA N y) -(mulmxA _ y^T) -trmx_mul -!scalemxAr -scalemxAl.
  rewrite !mulmxDr mulmxN mulmxDl.
  move: (N *m T *m N^T) (N *m S *m N^T) (N *m u) (N *m w) => B C a b.
  rewrite !mxE big_ord1 !mxE -subr_ge0 -[X in _ -> is_true X]subr_ge0.
  by move: (q i 0) (a i 0) (b i 0) (B i i) (C i i) => ? ? ? ? ?; congr (is_true (0 <= _)); field.
rewrite mxtraceD mxtraceZ mxtraceD -sq_outer => le.
have /sq_le0/eqP : sq y <= 0.
  rewrite -(ler_add2l (2%:R^-1 * (\tr T + \tr S))) addr0 (le_trans le) //.
  by rewrite ler_pdivl_mull ?ltr0n // mulr_natl mulr2n ler_add2l.
by rewrite scaler_eq0 invr_eq0 pnatr_eq0 subr_eq0 => /eqP.
Qed.

Variable alpha : 'rV[R]_d.
Hypothesis allowed : in_dual N alpha.
Let M := Q N alpha.
Let center := - (invmx M *m g N q alpha).

Lemma Q_large (x : 'cV_r) : sq x <= dot x (M *m x).
Proof. by have := allowed.2.2 x; rewrite mulmxBl mul1mx dotDr dotNr subr_ge0. Qed.

Lemma Q_sym : M^T = M.
Proof. by rewrite /M /Q !trmx_mul trmxK tr_diag_mx mulmxA. Qed.

Lemma Q_unit : M \in unitmx.
Proof.
rewrite unitmxE unitfE; apply/det0P => -[x /eqP x0 xM]; apply/x0/sq_le0.
by rewrite -sq_tr (le_trans (Q_large _)) // -Q_sym -trmx_mul xM trmx0 dot0r.
Qed.

Lemma weighted (x y : 'cV[R]_d) : dot x (diag_mx alpha *m y) = \sum_i alpha 0 i * (x i 0 * y i 0).
Proof. by rewrite dot_col mul_diag_mx; apply: eq_bigr => i _; rewrite mxE mulrCA. Qed.

Lemma duality_gap u S : spread_fits u S -> \tr S + sq (u - center) <= dual N q alpha.
Proof.
case=> pS fits; have Mc : M *m center = - g N q alpha by rewrite mulmxN mulKVmx // Q_unit.
have first : \tr S <= \sum_i alpha 0 i * (N *m S *m N^T) i i.
  have -> : \sum_i alpha 0 i * (N *m S *m N^T) i i = \tr (M *m S).
    rewrite /M /Q -!mulmxA (mxtrace_mulC N^T) -!mulmxA mul_diag_mx.
    by apply: eq_bigr => i _; rewrite [RHS]mxE.
  have [V [s spec]] := spectrum pS.1.
  rewrite -subr_ge0 -traceB -{2}[S]mul1mx -mulmxBl (spectrum_trace _ spec).
  apply: sumr_ge0 => i _; apply: mulr_ge0.
    by apply: psd_diag; rewrite -{2}[V]trmxK; apply/psd_conj/allowed.2.
  by have [eigen one] := spectrum_eigen i spec; have := pS.2 (col i V);
    rewrite eigen dotZr -/(sq _) one mulr1.
have -> : dual N q alpha = \sum_i alpha 0 i * ((q + N *m u) i 0 * (1 - (q + N *m u) i 0))
                           + dot (u - center) (M *m (u - center)).
  rewrite mulmxBr Mc opprK dotDl dotNl (dotDr center) (dot_mulr M u center) Q_sym Mc.
  rewrite /dual /center !bilinear (dotC (g _ _ _) u) (dotC (g _ _ _)) -/M.
  suff -> : \sum_i alpha 0 i * (q i 0 * (1 - q i 0)) =
      \sum_i alpha 0 i * ((q + N *m u) i 0 * (1 - (q + N *m u) i 0))
      + dot u (M *m u) + dot u (g N q alpha) *+ 2 by ring.
  rewrite /M /Q /g -!mulmxA -!dot_mull !weighted -sumrMnl -!big_split /=.
  by apply: eq_bigr => i _; move: (N *m u) => y; rewrite !mxE;
    move: (q i 0) (y i 0) (alpha 0 i) => *; field.
apply: ler_add (le_trans first _) (Q_large _); apply: ler_sum => i _.
exact: ler_wpmul2l (allowed.1 i) _ _ (fits i).
Qed.

End Program.

Section Theorems.
Variable R : rcfType.

Theorem prop2_dual_formula_holds : prop2_dual_formula R.
Proof.
move=> d r N q u D alpha inside allowed.
have weak w E : in_T N q w E -> \tr E - sq w <= dual N q alpha.
  by move/in_TE/(duality_gap allowed); rewrite valueE; apply: le_trans; rewrite ler_addl sq_ge0.
split=> [|meet]; first exact: weak.
split; first by split=> // w E /weak; rewrite meet.
move/in_TE/(duality_gap allowed): inside; rewrite -valueE meet ger_addl => /sq_same ->.
by rewrite mulmxN mulmxA.
Qed.

Lemma rebased m d r (A : 'M[R]_(m, d)) (N N' : 'M_(d, r)) q u S (O := N'^T *m N) :
  is_null_basis A N -> is_null_basis A N' -> spread_fits N q u S ->
  [/\ spread_fits N' q (O *m u) (O *m S *m O^T), \tr (O *m S *m O^T) = \tr S &
    N' *m (O *m u) = N *m u].
Proof.
move=> basis basis' [pS fits]; have NO : N' *m O = N by rewrite mulmxA basis'.2 (PN basis).
have OO : O^T *m O = 1%:M by rewrite {1}/O trmx_mul trmxK -mulmxA NO basis.1.
clearbody O; split; last by rewrite mulmxA NO.
  by split=> [|i]; [apply: psd_conj | rewrite !mulmxA -(mulmxA _ O^T) -trmx_mul NO].
by rewrite mxtrace_mulC mulmxA OO mul1mx.
Qed.

Theorem prop2_unique_feasible_holds : prop2_unique_feasible R.
Proof.
move=> m d r A N N' x u D u' D' basis basis' q best best'.
have /in_TE fits := best.1; have /in_TE fits' := best'.1.
split; first by split; [apply: moved_solves | apply: fits_in_box fits].
have [there value <-] := rebased basis basis' fits.
have [back value' _] := rebased basis' basis fits'.
rewrite -(optimal_unique best' there) // value -valueE valueE -value'.
exact: optimal_spread best back.
Qed.

Theorem exists_rcc1_holds : exists_rcc1 R.
Proof.
move=> d N; pose S : 'M[R]_d := 4%:R^-1 *: 1%:M; pose alpha : 'rV[R]_d := const_mx 1.
exists half, (S + half *m half^T), alpha.
have QI : Q N alpha = 1%:M by rewrite /Q diag_const_mx trmx1 !mulmx1.
have allowed : in_dual N alpha by split=> [i|]; [rewrite mxE ler01 | rewrite QI subrr; apply: psd0].
have inside : in_T N 0 half (S + half *m half^T).
  apply/in_TE; rewrite addrK; split=> [|i].
    by apply: psdZ; [rewrite invr_ge0 ler0n | apply: projector_psd; split; rewrite ?trmx1 ?mulmx1].
  by rewrite trmx1 mulmx1 !mul1mx !mxE eqxx le_eqVlt; apply/orP; left; apply/eqP; rewrite /=; field.
have meet : \tr (S + half *m half^T) - sq (half : 'cV_d) = dual N 0 alpha.
  rewrite valueE addrK /dual QI invmx1 /g diag_const_mx trmx1 !mul1mx dot_col -big_split.
  by apply: eq_bigr => i _; rewrite !mxE eqxx /=; field.
by split=> //; case: ((prop2_dual_formula_holds inside allowed).2 meet).
Qed.

End Theorems.
