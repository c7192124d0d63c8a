#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cutspline/geometry/shape.hpp>
#include <optional>
#include <string>
#include <vector>

#include "corners.hpp"
#include "expression.hpp"
#include "text.hpp"

namespace driver {

/// Turns formulas into Boolean combinations of smooth level sets, whose edges keep their order.
template <int Dim>
class ShapeReader {
 public:
  using Shape = cutspline::Shape<Dim>;

  /// The material where a formula is negative, or where a condition holds.
  [[nodiscard]] static Shape body(const std::string& formula) {
    static_cast<void>(Expression<Dim>(formula));
    const ShapeReader reader(formula, Use::body);
    return is_condition(formula) ? reader.where(formula, most_pieces)
                                 : reader.below_zero(formula, false, most_pieces);
  }

  /// Where a condition holds, for selecting a surface.
  [[nodiscard]] static Shape selection(const std::string& condition) {
    static_cast<void>(Expression<Dim>(condition));
    return ShapeReader(condition, Use::selection).where(condition, most_pieces);
  }

  [[nodiscard]] static bool is_condition(std::string_view formula) {
    const std::optional<Choice> choice = choice_in(bare(formula));
    return choice ? is_condition(choice->yes) || is_condition(choice->no)
                  : has_mark(bare(formula), "<>=!&|");
  }

 private:
  enum class Use : std::uint8_t { body, selection };

  /// A part of a formula that is one of two others.
  struct Choice {
    std::string_view whole;
    std::string_view condition;
    std::string_view yes;
    std::string_view no;
  };

  ShapeReader(std::string source, Use use) : source_(std::move(source)), use_(use) {}

  [[nodiscard]] static std::optional<Choice> choice_in(std::string_view text) {
    const std::size_t question = find_mark(text, "?");
    const std::size_t colon = find_free_colon(text, question + 1);
    if (colon == text.size()) return {};
    return Choice{text, text.substr(0, question), text.substr(question + 1, colon - question - 1),
                  text.substr(colon + 1)};
  }

  /// The first bracket or argument of a formula that holds logic, which makes the formula jump.
  [[nodiscard]] static std::optional<Choice> find_jump(std::string_view text) {
    for (std::size_t open = text.find('('); open < text.size(); open = text.find('(', open + 1)) {
      const std::string_view inside =
          text.substr(open + 1, find_mark(text, ")", open + 1) - open - 1);
      for (const std::string_view argument : split(inside, ",").operands) {
        if (const std::optional<Choice> choice = choice_in(argument)) return choice;
        if (has_mark(argument, "<>=!&|")) return Choice{argument, argument, "1", "0"};
      }
    }
    return {};
  }

  [[nodiscard]] Shape where(std::string_view text, std::size_t pieces) const {
    text = bare(text);
    if (const std::optional<Choice> choice = choice_in(text)) return either(text, *choice, pieces);
    std::vector<Shape> shapes;
    for (const std::string_view mark : {"|", "&"}) {
      if (!has_mark(text, mark)) continue;
      for (const std::string_view operand : split(text, mark).operands)
        shapes.push_back(where(operand, pieces));
      return mark == "|" ? cutspline::union_of(shapes) : cutspline::intersection_of(shapes);
    }
    if (text.starts_with('!')) return !where(text.substr(1), pieces);
    // A body's formula may have no value on the other side of its jump.
    if (use_ == Use::selection && pieces >= 2) {
      if (const std::optional<Choice> jump = find_jump(text)) return either(text, *jump, pieces);
    }
    const Series chain = split(text, comparison_marks);
    if (chain.joints.empty()) return truth_of(std::string(text));
    for (std::size_t k = 0; k < chain.joints.size(); ++k)
      shapes.push_back(compared(chain.operands[k], chain.joints[k], chain.operands[k + 1], pieces));
    return cutspline::intersection_of(shapes);
  }

  [[nodiscard]] Shape either(std::string_view text, const Choice& choice,
                             std::size_t pieces) const {
    const Shape holds = where(choice.condition, pieces / 2);
    return (holds & where(replaced(text, choice.whole, choice.yes), pieces / 2)) |
           (where(replaced(text, choice.whole, choice.no), pieces / 2) - holds);
  }

  [[nodiscard]] Shape compared(std::string_view left, std::string_view relation,
                               std::string_view right, std::size_t pieces) const {
    if (relation == "==" || relation == "!=") {
      if (use_ == Use::body)
        fail("the level set \"", source_,
             "\" tests for equality, which holds on no volume: use < or >");
      const Shape equal = compared(left, "<=", right, pieces) & compared(left, ">=", right, pieces);
      return relation == "==" ? equal : !equal;
    }
    if (relation[0] == '>') std::swap(left, right);
    return below_zero(bracketed(left) + "-" + bracketed(right), relation.size() == 2, pieces);
  }

  /// For a formula that is 0 or 1 without saying why.
  [[nodiscard]] Shape truth_of(const std::string& text) const {
    const Expression<Dim> formula(text);
    const auto value = [formula, source = source_](const cutspline::Point<Dim>& x) {
      const double truth = formula(x);
      if (truth != 0 && truth != 1)
        fail("\"", source, "\" has a part that is ", truth,
             " where it must be a condition, such as z<0.001");
      return 1 - 2 * truth;
    };
    if (formula.is_constant())
      return value(cutspline::Point<Dim>::Zero()) < 0 ? !nothing() : nothing();
    if (use_ == Use::body)
      fail("the level set \"", source_, "\" mixes conditions with ", text, ": compare that with 0");
    return cutspline::level_set<Dim>(value);
  }

  [[nodiscard]] static Shape nothing() { return cutspline::union_of<Dim>({}); }

  /// max(a, b) - 1 is negative where a - 1 and b - 1 both are. It makes at most `pieces` level
  /// sets.
  [[nodiscard]] Shape below_zero(const std::string& formula, bool or_zero,
                                 std::size_t pieces) const {
    const std::optional<Corner> corner = find_corner(formula);
    if (!corner || corner->branches.size() > pieces)
      return smooth(Expression<Dim>(formula), or_zero);
    std::vector<Shape> shapes;
    for (const std::string& branch : corner->branches) {
      const std::string text = replaced(formula, corner->call, branch);
      // As a level set of its own, a branch that is zero throughout would be on neither side.
      if (const Expression<Dim> own(text);
          use_ == Use::body && own.is_constant() && own(cutspline::Point<Dim>::Zero()) == 0) {
        if (corner->intersects && !or_zero && formula == source_)
          fail("the level set \"", source_, "\" is never negative, so it holds no material");
        shapes.push_back(or_zero ? !nothing() : nothing());
        continue;
      }
      shapes.push_back(below_zero(text, or_zero, pieces / corner->branches.size()));
    }
    return corner->intersects ? cutspline::intersection_of(shapes) : cutspline::union_of(shapes);
  }

  [[nodiscard]] Shape smooth(const Expression<Dim>& formula, bool or_zero) const {
    if (use_ == Use::body) return cutspline::level_set<Dim>(formula);
    return cutspline::level_set<Dim>([formula, or_zero](const cutspline::Point<Dim>& x) {
      constexpr double far = 1e100;
      const double rounding = or_zero ? 1e-14 * x.cwiseAbs().maxCoeff() + 1 / far : 0;
      // No comparison holds for what is not a number.
      const double value = formula(x);
      return std::isnan(value) ? far : std::clamp(value, -far, far) - rounding;
    });
  }

  static constexpr std::size_t most_pieces = 256;

  std::string source_;
  Use use_;
};

/// The intersection of the bodies of some formulas.
template <int Dim>
[[nodiscard]] cutspline::Shape<Dim> body_of(const std::vector<std::string>& formulas) {
  std::vector<cutspline::Shape<Dim>> shapes;
  shapes.reserve(formulas.size());
  for (const std::string& formula : formulas) shapes.push_back(ShapeReader<Dim>::body(formula));
  return cutspline::intersection_of(shapes);
}

}  // namespace driver
