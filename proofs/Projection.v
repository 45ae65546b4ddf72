(* A polyhedron that has a point has one nearest to p. No analysis is needed for that. *)

From mathcomp Require Import all_ssreflect all_algebra ring.
From Vfl Require Import Statements Algebra.
Set Implicit Arguments.
Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Projection.
Variables (R : rcfType) (d : nat).
Implicit Types (x y : 'cV[R]_d) (S : 'cV[R]_d -> Prop).

Definition between x y t := x + t *: (y - x).
Definition convex_set S := forall x y t, S x -> S y -> 0 <= t <= 1 -> S (between x y t).

(* A wall is a normal and an offset. *)
Definition within x (wall : 'cV[R]_d * R) := dot wall.1 x <= wall.2.
Definition polyhedron m (A : 'M_(m, d)) b walls x := solves A b x /\ all (within x) walls.

Lemma dot_between a x y t : dot a (between x y t) = (1 - t) * dot a x + t * dot a y.
Proof. by rewrite /between !bilinear; ring. Qed.

Lemma polyhedron_convex m (A : 'M_(m, d)) b walls : convex_set (polyhedron A b walls).
Proof.
move=> x y t [Ax /allP wx] [Ay /allP wy] /andP [t0 t1]; split.
  by rewrite /solves mulmxDr -scalemxAr mulmxBr Ax Ay subrr scaler0 addr0.
apply/allP => wall listed; rewrite /within dot_between -[wall.2]mul1r -{2}(subrK t 1) (mulrDl _ t).
by apply: ler_add; apply: ler_wpmul2l; rewrite ?subr_ge0 //; [apply: wx | apply: wy].
Qed.

Definition box_walls : seq ('cV[R]_d * R) :=
  [seq (delta_mx i 0, 1) | i <- enum 'I_d] ++ [seq (- delta_mx i 0, 0) | i <- enum 'I_d].

Lemma feasibleE m (A : 'M_(m, d)) b x : polyhedron A b box_walls x <-> feasible A b x.
Proof.
have at_i i : dot (delta_mx i 0) x = x i 0 by rewrite /dot trmx_delta -rowE /mxtrace big_ord1 mxE.
rewrite /polyhedron all_cat !all_map -all_predI; split=> -[Ax box]; split=> //.
  by move=> i; have := allP box i; rewrite -enumT mem_enum => /(_ isT);
    rewrite /= /within /= dotNl at_i oppr_le0 andbC.
by apply/allP => i _; rewrite /= /within /= dotNl at_i oppr_le0 andbC.
Qed.

Lemma feasible_convex m (A : 'M_(m, d)) b : convex_set (feasible A b).
Proof. by move=> x y t /feasibleE Sx /feasibleE Sy t01; apply/feasibleE/polyhedron_convex. Qed.

Variable p : 'cV[R]_d.

Lemma sq_between x y t :
  sq (between x y t - p) = sq (x - p) + t * (t * sq (y - x) + dot (x - p) (y - x) *+ 2).
Proof. by rewrite /between addrAC sqD sqZ dotZr; ring. Qed.

Lemma sq_far x y : sq (y - p) = sq (x - p) + sq (y - x) + dot (x - p) (y - x) *+ 2.
Proof. by rewrite -sqD [x - p + _]addrC addrA subrK. Qed.

Lemma nearest_gap S x y : convex_set S -> nearest S p x -> S y ->
  sq (y - x) + sq (x - p) <= sq (y - p).
Proof.
move=> convex [Sx least] Sy; rewrite (sq_far x y) addrC ler_addl pmulrn_lge0 // leNgt.
apply/negP; rewrite -oppr_gt0; set c := - _ => c0; set s := sq (y - x).
have sum0 : 0 < s + c by apply: ltr_paddl c0; apply: sq_ge0.
have t0 : 0 < c / (s + c) by apply: divr_gt0.
have /(convex _ _ _ Sx Sy)/least : 0 <= c / (s + c) <= 1.
  by rewrite ltW //= ler_pdivr_mulr // mul1r ler_addr sq_ge0.
rewrite sq_between ler_addl pmulr_rge0 // -[dot _ _]opprK -/c -/s.
have -> : c / (s + c) * s + - c *+ 2 = - (c / (s + c) * c + c).
  by move: s c {c0 t0} sum0 => s c /lt0r_neq0 ?; field.
by rewrite oppr_ge0 leNgt addr_gt0 // mulr_gt0.
Qed.

Lemma nearest_unique S x y : convex_set S -> nearest S p x -> nearest S p y -> y = x.
Proof.
move=> convex near [Sy least]; apply: sq_same; rewrite -(ler_add2r (sq (x - p))) add0r.
exact: le_trans (nearest_gap convex near Sy) (least _ near.1).
Qed.

Lemma nearest_same S S' x : (forall y, S y <-> S' y) -> nearest S p x -> nearest S' p x.
Proof. by move=> same [/same Sx least]; split=> // y /same /least. Qed.

Lemma nearest_solution m (A : 'M_(m, d)) x :
  nearest (solves A (A *m x)) p (p + ls A (A *m (x - p))).
Proof.
split; first by rewrite /solves mulmxDr ls_solves mulmxBr addrC subrK.
move=> y Ay; rewrite addrC addKr mulmxBr -Ay -mulmxBr -[X in _ <= sq X]subr0.
rewrite (@pythagoras _ _ _ _ (ls A (A *m (y - p)))) ?subr0 ?ler_addr ?sq_ge0 //.
by rewrite ls_residual P_ls.
Qed.

(* If the nearest point without one wall is beyond it, then the nearest point lies on that wall. *)
Lemma polyhedron_nearest walls m (A : 'M_(m, d)) b x :
  polyhedron A b walls x -> exists y, nearest (polyhedron A b walls) p y.
Proof.
elim: walls m A b x => [|[a c] walls IH] m A b x.
  case=> <- _; eexists; apply: nearest_same (nearest_solution A x) => y.
  by split=> [|[]].
have weaker z : polyhedron A b ((a, c) :: walls) z -> polyhedron A b walls z by case=> ? /andP [].
move=> inside; have [y [Sy least]] := IH _ _ _ _ (weaker _ inside).
have [ok | beyond] := leP (dot a y) c.
  by exists y; split=> [|z /weaker/least //]; case: Sy => Ay wy; split=> //; apply/andP.
pose face := polyhedron (col_mx A a^T) (col_mx b c%:M) walls.
have cross z : polyhedron A b ((a, c) :: walls) z -> exists2 w, face w & sq (w - p) <= sq (z - p).
  move=> Sz; have [_ /andP [/= az _]] := Sz; rewrite /within /= in az.
  have gap : 0 < dot a y - dot a z by rewrite subr_gt0 (le_lt_trans az).
  pose t := (c - dot a z) / (dot a y - dot a z).
  have t0 : 0 <= t by rewrite divr_ge0 // subr_ge0 // -subr_ge0 ltW.
  have t1 : t <= 1 by rewrite ler_pdivr_mulr // mul1r ler_add2r ltW.
  exists (between z y t).
    have [|Aw ww] := @polyhedron_convex _ _ _ _ _ _ t (weaker _ Sz) Sy; first exact/andP.
    split=> //; rewrite /solves mul_col_mx Aw inner dot_between; congr (col_mx _ _%:M).
    by rewrite /t; field; rewrite gt_eqF.
  rewrite sq_between ger_addl mulr_ge0_le0 //.
  move: (least _ (weaker _ Sz)); rewrite (sq_far z y) -addrA ger_addl; apply: le_trans.
  by rewrite ler_add2r ler_pimull // sq_ge0.
have [w /IH [z [[Az wz] best]] _] := cross _ inside; exists z; split.
  move: Az; rewrite /solves mul_col_mx inner => /eq_col_mx [Az /matrixP/(_ 0 0)].
  by rewrite !mxE !mulr1n => az; split=> //; rewrite /= wz /within az lexx.
by move=> u /cross [v /best]; apply: le_trans.
Qed.

Lemma feasible_nearest m (A : 'M_(m, d)) x :
  in_box x -> exists y, nearest (feasible A (A *m x)) p y.
Proof.
move=> box; have /feasibleE/polyhedron_nearest [y near] : feasible A (A *m x) x by [].
by exists y; apply: nearest_same near; apply: feasibleE.
Qed.

End Projection.
