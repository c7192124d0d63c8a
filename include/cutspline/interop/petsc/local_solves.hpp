#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "cutspline/core/callback.hpp"
#include "cutspline/interop/petsc/vectors.hpp"
#include "cutspline/linear/galerkin.hpp"

namespace cutspline::detail::distributed {

/// A preconditioner in which each rank solves on some blocks of the unknowns, its own or not, and
/// the results are added up.
class LocalSolves {
 public:
  /// `blocks` ascend.
  LocalSolves(Mat matrix, int width, const std::vector<PetscInt>& blocks)
      : matrix_(matrix), width_(width), size_(static_cast<PetscInt>(blocks.size()) * width) {
    check(ISCreateBlock(PETSC_COMM_SELF, width, static_cast<PetscInt>(blocks.size()), blocks.data(),
                        PETSC_COPY_VALUES, wanted_.out()));
    check(VecCreateSeq(PETSC_COMM_SELF, size_, local_.out()));
    check(VecScatterCreate(vector_for(matrix), wanted_, local_, nullptr, scatter_.out()));
  }

  /// The rows and columns of this rank's blocks.
  [[nodiscard]] Shared<const BlockMatrix> entries(MPI_Comm comm, bool symmetric) const {
    Mat* parts = nullptr;
    IS wanted = wanted_;
    check(MatCreateSubMatrices(matrix_, 1, &wanted, &wanted, MAT_INITIAL_MATRIX, &parts));
    const auto destroy = [](Mat** own) { static_cast<void>(MatDestroySubMatrices(1, own)); };
    const std::unique_ptr<Mat*, decltype(destroy)> guard(&parts, destroy);
    const auto result = share<BlockMatrix>(size_ / width_, width_, symmetric);
    petsc::collectively(comm, [&] {
      BlockSum sum;
      sum.resize(result->size(), width_);
      for (PetscInt row = 0; row < size_; ++row) {
        PetscInt count = 0;
        const PetscInt* columns = nullptr;
        const double* values = nullptr;
        check(MatGetRow(parts[0], row, &count, &columns, &values));
        for (PetscInt k = 0; k < count; ++k) {
          const auto column = static_cast<int>(columns[k]);
          sum.at(column / width_)[row % width_ * width_ + column % width_] = values[k];
        }
        check(MatRestoreRow(parts[0], row, &count, &columns, &values));
        if (row % width_ == width_ - 1) sum.move_to(*result, row / width_, true);
      }
    });
    return result;
  }

  /// Makes `shell` this preconditioner. This object must outlive its use.
  void attach(PC shell, const char* name) {
    check(PCSetType(shell, PCSHELL));
    check(PCShellSetName(shell, name));
    check(PCShellSetContext(shell, this));
    check(PCShellSetApply(shell, [](PC own, Vec r, Vec z) -> PetscErrorCode {
      try {
        LocalSolves* self = nullptr;
        check(PCShellGetContext(own, &self));
        self->apply(r, z);
        return PetscErrorCode{};
      } catch (const std::exception&) {
        return PETSC_ERR_LIB;
      }
    }));
  }

  Callback<void(Values&)> solve;  // in place, on this rank's blocks

 private:
  void apply(Vec r, Vec z) const {
    check(VecScatterBegin(scatter_, r, local_, INSERT_VALUES, SCATTER_FORWARD));
    check(VecScatterEnd(scatter_, r, local_, INSERT_VALUES, SCATTER_FORWARD));
    Values values = values_of(local_);
    solve(values);
    set_values(local_, values);
    check(VecSet(z, 0));
    check(VecScatterBegin(scatter_, local_, z, ADD_VALUES, SCATTER_REVERSE));
    check(VecScatterEnd(scatter_, local_, z, ADD_VALUES, SCATTER_REVERSE));
  }

  Mat matrix_;
  int width_;
  PetscInt size_;
  Owned<IS> wanted_;
  Owned<Vec> local_;
  Owned<VecScatter> scatter_;
};

}  // namespace cutspline::detail::distributed
