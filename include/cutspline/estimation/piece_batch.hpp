#pragma once

#include <array>

#include "cutspline/core/buffer.hpp"
#include "cutspline/core/key_table.hpp"
#include "cutspline/core/pack.hpp"
#include "cutspline/refinement/level_nodes.hpp"

namespace cutspline::detail {

/// As many pieces of one level as a `Pack` has lanes. All its arrays hold one pack for each entry,
/// so that a plain loop over one piece's polynomials serves them all.
struct PieceBatch {
  /// [function][power] of the cells' functions or their slopes, as in `BernsteinForm`.
  [[nodiscard]] const double* table(int d, int derivative) const {
    return tables.data() + table_starts[d] +
           derivative * (table_starts[d + 1] - table_starts[d]) / 2;
  }

  int level = 0;
  int count = 0;  // the other lanes are zero
  std::array<int, lanes> pieces{};
  std::array<Index, 4> table_starts{};
  Buffer tables;
  Buffer moments;  // [slot][k_0][k_1][k_2]
};

/// Fills in the tables of batches on one level.
class BatchTables {
 public:
  BatchTables(const ForestLevel& cells, const LevelNodes& nodes) : cells_(cells), nodes_(nodes) {}

  void fill(PieceBatch& batch) {
    for (int d = 0; d < 3; ++d)
      batch.table_starts[d + 1] =
          batch.table_starts[d] + 2 * nodes_.orders[d] * nodes_.orders[d] * lanes;
    double* tables = batch.tables.zeros(batch.table_starts[3]);
    for (int lane = 0; lane < batch.count; ++lane) {
      for (int d = 0; d < 3; ++d) {
        const List<double>& own = of_cell(d, cells_.cell_of(batch.pieces[lane]).index[d]);
        for (Index k = 0; k < std::ssize(own); ++k)
          tables[batch.table_starts[d] + k * lanes + lane] = own[k];
      }
    }
  }

 private:
  const List<double>& of_cell(int d, Index cell) {
    return known_.at(key_of(d, cell).data(), [&] {
      const LevelLine& line = nodes_.lines[d];
      const Range cells =
          intersect({cell - line.degree(), cell + line.degree() + 1}, {0, line.cell_count()});
      const BernsteinForm form(line.window(cells));
      const double* first = form.coefficients(cell - cells.begin, 0);
      return List<double>(first, first + 2 * nodes_.orders[d] * nodes_.orders[d]);
    });
  }

  const ForestLevel& cells_;
  const LevelNodes& nodes_;
  Cache<List<double>> known_{2};
};

/// A matrix of packs, which may be read transposed.
struct PackMatrix {
  const double* data;
  Index rows;
  Index columns;
  bool is_transposed = false;  // it is then stored as [column][row]
};

/// `turn_index` on packs, for `Rows` rows of the matrix, or with 0 for any number.
template <int Rows>
void turn_packs(const PackMatrix& matrix, const double* in, Index rest, bool add, double* out) {
  const Index rows = Rows > 0 ? Rows : matrix.rows;
  const Index down = (matrix.is_transposed ? 1 : matrix.columns) * lanes;
  const Index across = (matrix.is_transposed ? rows : 1) * lanes;
  for (Index o = 0; o < matrix.columns; ++o) {
    Pack factors[Rows > 0 ? Rows : 2 * max_degree + 1];
    for (Index i = 0; i < rows; ++i) factors[i] = load(matrix.data + i * down + o * across);
    double* to = out + o * lanes;
    for (Index r = 0; r < rest; ++r, to += matrix.columns * lanes) {
      Pack sum = add ? load(to) : Pack{};
      for (Index i = 0; i < rows; ++i) sum += factors[i] * load(in + (i * rest + r) * lanes);
      store(to, sum);
    }
  }
}

/// Multiplies the slowest index of `in` by a matrix, and makes it the fastest of `out`.
inline void turn_packs(const PackMatrix& matrix, const double* in, Index rest, bool add,
                       double* out) {
  switch (matrix.rows) {
    case 4:
      return turn_packs<4>(matrix, in, rest, add, out);
    case 5:
      return turn_packs<5>(matrix, in, rest, add, out);
    case 7:
      return turn_packs<7>(matrix, in, rest, add, out);
    case 9:
      return turn_packs<9>(matrix, in, rest, add, out);
    default:
      return turn_packs<0>(matrix, in, rest, add, out);
  }
}

}  // namespace cutspline::detail
