#pragma once

#include <muParser.h>

#include <array>
#include <cstddef>
#include <memory>
#include <numbers>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/types.hpp"

namespace driver {

/// A formula in x, y and, in 3D, z. It may be copied, and called from several threads at once.
template <int Dim>
class Expression {
 public:
  /// Throws `std::invalid_argument`, with the position of the fault, if `text` is no such formula.
  explicit Expression(std::string text)
      : text_(std::make_shared<const std::string>(std::move(text))) {
    // muparser would take "x=1" as an assignment and "1,5" as a list, and give a number for both.
    int depth = 0;
    for (std::size_t i = 0; i < text_->size(); ++i) {
      const char c = (*text_)[i];
      depth += c == '(' ? 1 : c == ')' ? -1 : 0;
      if (c == ',' && depth == 0) reject("a comma outside a function's arguments", i);
      if (c != '<' && c != '>' && c != '!' && c != '=') continue;
      if ((*text_)[i + 1] == '=') {
        ++i;
      } else if (c == '=') {
        reject("an equals sign; write a - b for a = b", i);
      }
    }
    try {
      Evaluator(text_).parser.Eval();
    } catch (const mu::ParserError& error) {
      const auto position = static_cast<std::size_t>(error.GetPos());
      reject(error.GetMsg(), position <= text_->size() ? position : text_->size());
    }
  }

  [[nodiscard]] double operator()(const cutspline::Point<Dim>& point) const {
    Evaluator& own = evaluator();
    for (int d = 0; d < Dim; ++d) own.variables[d] = point[d];
    return own.parser.Eval();
  }

 private:
  struct Evaluator {
    explicit Evaluator(std::shared_ptr<const std::string> its_text) : text(std::move(its_text)) {
      for (int d = 0; d < Dim; ++d) parser.DefineVar(std::string(1, "xyz"[d]), &variables[d]);
      // muparser's own _pi has only 13 digits.
      for (const char* name : {"pi", "_pi"}) parser.DefineConst(name, std::numbers::pi);
      parser.SetExpr(*text);
    }

    std::shared_ptr<const std::string> text;
    std::array<double, Dim> variables{};
    mu::Parser parser;
  };

  /// A parser holds its variables and its stack, so each thread needs its own.
  [[nodiscard]] Evaluator& evaluator() const {
    thread_local std::vector<std::unique_ptr<Evaluator>> evaluators;
    for (const auto& known : evaluators) {
      if (known->text == text_) return *known;
    }
    return *evaluators.emplace_back(std::make_unique<Evaluator>(text_));
  }

  [[noreturn]] void reject(const std::string& reason, std::size_t position) const {
    throw std::invalid_argument("bad expression in " + std::string(Dim == 2 ? "x, y" : "x, y, z") +
                                " at position " + std::to_string(position) + ": " + reason +
                                "\n  " + *text_ + "\n  " + std::string(position, ' ') + "^");
  }

  std::shared_ptr<const std::string> text_;
};

}  // namespace driver
