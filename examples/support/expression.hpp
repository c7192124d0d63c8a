#pragma once

#include <muParser.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <numbers>
#include <string>
#include <unordered_map>
#include <utility>

#include "cutspline/core/types.hpp"
#include "formula_text.hpp"
#include "text.hpp"

namespace driver {

/// A formula in x, y and, in 3D, z. It may be copied, and called from several threads at once.
template <int Dim>
class Expression {
 public:
  /// Throws `InvalidArgument`, with the position of the fault, if `text` is no such formula.
  explicit Expression(const std::string& text) {
    // muparser would take "x=1" as an assignment and "1,5" as a list, and give a number for both.
    if (const std::size_t comma = find_mark(text, ","); comma < text.size())
      reject(text, "a comma outside a function's arguments", comma);
    if (text.size() > longest_formula)
      reject(text.substr(0, 60), "it has more than 20,000 characters", 60);
    std::string plain = text;
    for (std::size_t i = 0; i < text.size(); ++i) {
      if (comparison_marks.find(text[i]) == std::string_view::npos) continue;
      if (text[i + 1] == '=') {
        ++i;
      } else if (text[i] == '=') {
        reject(text, "an equals sign; write a - b for a = b", i);
      } else if (text[i] == '!') {
        plain[i] = ' ';
      }
    }
    // Faults are sought in the user's own text first, where their positions mean something.
    for (const bool is_final : {false, true}) {
      text_ = std::make_shared<const std::string>(is_final ? spelt_out(text) : plain);
      try {
        const Evaluator trial(text_);
        trial.parser.Eval();
        is_constant_ = trial.parser.GetUsedVar().empty();
      } catch (const mu::ParserError& error) {
        const std::string& shown = is_final ? *text_ : text;
        reject(shown, error.GetMsg(),
               std::min(static_cast<std::size_t>(error.GetPos()), shown.size()));
      }
    }
  }

  [[nodiscard]] bool is_constant() const { return is_constant_; }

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
      parser.DefineFun("_square", +[](double value) { return value * value; });
      parser.SetExpr(*text);
    }

    std::shared_ptr<const std::string> text;
    std::array<double, Dim> variables{};
    mu::Parser parser;
  };

  /// A parser holds its variables and its stack, so each thread needs its own.
  [[nodiscard]] Evaluator& evaluator() const {
    thread_local std::unordered_map<const std::string*, std::unique_ptr<Evaluator>> evaluators;
    thread_local Evaluator* last = nullptr;
    if (last != nullptr && last->text == text_) return *last;
    std::unique_ptr<Evaluator>& own = evaluators[text_.get()];
    if (!own) own = std::make_unique<Evaluator>(text_);
    return *(last = own.get());
  }

  [[noreturn]] static void reject(const std::string& text, const std::string& reason,
                                  std::size_t position) {
    fail("bad expression in ", Dim == 2 ? "x, y" : "x, y, z", " at position ", position, ": ",
         reason, "\n  ", text, "\n  ", std::string(position, ' '), "^");
  }

  std::shared_ptr<const std::string> text_;
  bool is_constant_ = false;
};

}  // namespace driver
