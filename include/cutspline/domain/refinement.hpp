#pragma once

#include <span>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/linear/solver_options.hpp"

namespace cutspline::detail {

class ApproximateInverse;
struct Extraction;
struct FaceCondition;
struct FixedRow;
struct HeldSystem;
class Operator;
class SystemMatrix;
template <int Dim>
struct FormData;
template <int Dim>
class MatrixMaker;
template <int Dim>
class RefinedMatrices;
template <int Dim>
struct SplineData;

/// A piece of a cell in one of a domain's patches.
struct PatchPiece {
  Index patch;
  Index piece;
};

/// The part of `Refinement` that needs no dimension.
class RefinedBasis {
 public:
  struct Function {
    int level;
    Index3 index;
  };

  virtual ~RefinedBasis() = default;

  /// `PreconditionerKind::other` leaves the choice open.
  [[nodiscard]] virtual Shared<ApproximateInverse> inverse(SystemMatrix& matrix,
                                                           PreconditionerKind kind) const = 0;

  List<Function> functions;  // by number
  Index copy_count = 0;
  Index split_count = 0;
  Index refined_cells = 0;
};

/// What a locally refined domain does in its own way. The folder `refinement` has the code, which
/// only a program that refines compiles.
///
/// Its cells are dealt out to patches. Each is a plain domain on a window of one level's tensor
/// space, in which all other cells count as exterior.
template <int Dim>
class Refinement : public RefinedBasis {
 public:
  /// Where a field takes its value at x.
  [[nodiscard]] virtual PatchPiece locate(const Point<Dim>& x) const = 0;

  /// Gives a spline its patches.
  virtual void spread(SplineData<Dim>& spline) const = 0;

  [[nodiscard]] virtual Eigen::VectorXd load(const FormData<Dim>& form) const = 0;

  /// `make` gives a patch's maker, from `new`.
  [[nodiscard]] virtual Shared<RefinedMatrices<Dim>> matrices(
      CallbackView<MatrixMaker<Dim>*(const Domain<Dim>&)> make) const = 0;

  [[nodiscard]] virtual List<FixedRow> fixed_rows(const List<FaceCondition>& conditions,
                                                  int components) const = 0;

  [[nodiscard]] virtual Shared<const Extraction> extraction(int components,
                                                            const List<FaceCondition>& conditions,
                                                            const List<FixedRow>& fixed) const = 0;

  [[nodiscard]] virtual Shared<const HeldSystem> hold(const Extraction& extraction,
                                                      const Operator& matrix) const = 0;

  List<Domain<Dim>> patches;  // level by level
};

/// A domain that is not refined is its own one patch.
template <int Dim>
[[nodiscard]] std::span<const Domain<Dim>> patches_of(const Domain<Dim>& domain) {
  const Refinement<Dim>* refinement = refinement_of(domain);
  if (refinement == nullptr) return {&domain, 1};
  return {refinement->patches.data(), refinement->patches.size()};
}

}  // namespace cutspline::detail
