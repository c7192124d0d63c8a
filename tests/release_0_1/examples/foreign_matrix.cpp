// Assembly into matrices that know nothing of cutspline or Eigen: row by row, and into raw arrays.
// B-splines sum to one, so a mass matrix's entries sum to the volume.
#include <cstdint>
#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <map>
#include <numbers>
#include <numeric>
#include <span>
#include <vector>

namespace cs = cutspline;

/// Stands for the matrix type of another code.
struct TheirMatrix {
  std::vector<std::map<long, double>> rows;

  void add(long row, long column, double value) { rows[row][column] += value; }

  [[nodiscard]] double sum() const {
    double total = 0;
    for (const auto& row : rows) {
      for (const auto& [column, value] : row) total += value;
    }
    return total;
  }
};

int main() {
  const auto space = cs::uniform_space<3, 2>({{-1.5, -1.5, -0.5}, {1.5, 1.5, 0.5}}, {12, 12, 4});
  const auto ring = cs::immerse(space, cs::torus({0, 0, 0}, {0, 0, 1}, 1.0, 0.4));
  const double volume = 2 * std::numbers::pi * std::numbers::pi * 0.4 * 0.4;
  cs::Assembler<3> assembler(ring);

  TheirMatrix theirs;
  theirs.rows.resize(ring.function_count());
  assembler.for_each_row(cs::mass<3>(), [&](cs::Index row, std::span<const cs::Index> columns,
                                            std::span<const double> values) {
    for (std::size_t k = 0; k < columns.size(); ++k) theirs.add(row, columns[k], values[k]);
  });
  std::printf("row by row:  volume = %.10f, exactly %.10f\n", theirs.sum(), volume);

  std::vector<std::int64_t> row_starts(ring.function_count() + 1);
  std::vector<std::int64_t> columns(assembler.nonzeros(1));
  std::vector<double> values(columns.size());
  assembler.assemble(cs::mass<3>(), cs::CsrView<std::int64_t>{row_starts, columns, values});
  std::printf("64-bit CSR:  volume = %.10f, exactly %.10f\n",
              std::accumulate(values.begin(), values.end(), 0.0), volume);
}
