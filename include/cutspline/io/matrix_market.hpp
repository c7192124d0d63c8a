#pragma once

#include <array>
#include <charconv>
#include <filesystem>

#include "cutspline/io/output_file.hpp"
#include "cutspline/linear/sparse_matrix.hpp"

namespace cutspline {

/// Writes every stored entry in Matrix Market's general coordinate format, with values that read
/// back exactly. Throws `FileError` and leaves no partial file if it cannot.
template <SparseIndex Integer>
void write_matrix_market(const std::filesystem::path& path, const SparseMatrix<Integer>& matrix) {
  detail::OutputFile file(path);
  file.stream() << "%%MatrixMarket matrix coordinate real general\n"
                << matrix.rows() << ' ' << matrix.cols() << ' ' << matrix.nonZeros() << '\n';
  std::array<char, 96> line;
  for (Index row = 0; row < matrix.rows() && file.stream(); ++row) {
    for (typename SparseMatrix<Integer>::InnerIterator entry(matrix, row); entry; ++entry) {
      char* end = line.data();
      const auto append = [&](auto number, char separator) {
        end = std::to_chars(end, end + 30, number).ptr;
        *end++ = separator;
      };
      append(row + 1, ' ');
      append(entry.col() + 1, ' ');
      append(entry.value(), '\n');
      file.stream().write(line.data(), end - line.data());
    }
  }
  file.commit();
}

}  // namespace cutspline
