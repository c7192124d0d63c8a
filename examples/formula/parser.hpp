#pragma once

#include <algorithm>
#include <cstdlib>
#include <numbers>
#include <string>
#include <string_view>
#include <tao/pegtl.hpp>
#include <utility>
#include <vector>

#include "../support/text.hpp"
#include "tree.hpp"

namespace formula {

inline constexpr std::size_t longest_formula = 100'000;  // characters
inline constexpr int deepest_formula = 1000;             // brackets, signs, powers and choices

/// Of all the smooth functions that one formula is taken apart into.
inline constexpr std::size_t most_steps = 3'000'000;

[[noreturn]] inline void fail_as_intricate() {
  driver::fail("a formula has too many cases: written out one by one, they take more than ",
               most_steps, " operations");
}

/// Builds a tree from what the grammar matches. Each method is given the text of its match.
class Builder {
 public:
  Builder(std::string_view text, int dimension, Tree& tree)
      : text_(text), dimension_(dimension), tree_(tree) {}

  [[nodiscard]] int root() const { return stack_.back(); }

  void number(std::string_view word) {
    stack_.push_back(tree_.number(std::strtod(std::string(word).c_str(), nullptr)));
  }

  void name(std::string_view word) {
    const std::size_t axis = std::string_view("xyz", dimension_).find(word);
    if (word.size() == 1 && axis != std::string_view::npos) {
      stack_.push_back(tree_.add({Op::variable, {}, static_cast<double>(axis)}));
    } else if (word == "pi" || word == "_pi" || word == "_e") {
      stack_.push_back(tree_.number(word == "_e" ? std::numbers::e : std::numbers::pi));
    } else {
      reject(word, driver::text("the unknown name ", word.substr(0, 40)));
    }
  }

  void open_call(std::string_view word) {
    if (std::ranges::count(functions, word, &Function::name) == 0)
      reject(word, driver::text("the unknown function ", word.substr(0, 40)));
    open_.emplace_back(word, stack_.size());
  }

  void close_call(std::string_view /*match*/) {
    const auto [word, first] = open_.back();
    const Function& function = *std::ranges::find(functions, word, &Function::name);
    const auto count = static_cast<int>(stack_.size() - first);
    if (function.arguments > 0 && count != function.arguments)
      reject(word, driver::text(word, " takes ", function.arguments, " argument(s), not ", count));
    int result = function.arguments == 1 ? tree_.make(function.op, stack_[first]) : stack_[first];
    for (int k = 1; k < count; ++k) result = tree_.make(function.op, result, stack_[first + k]);
    close(word == "avg" ? tree_.make(Op::divide, result, tree_.number(count)) : result);
  }

  template <Op op>
  void operation(std::string_view /*match*/) {
    Node node{op};
    for (int k = node.arity(); k-- > 0; stack_.pop_back()) node.operands[k] = stack_.back();
    stack_.push_back(tree_.add(node));
  }

  void open_chain(std::string_view match) { open_.emplace_back(match, stack_.size()); }

  /// Leaves its right side on top, for the next link of a chain such as a < x < b.
  void link(std::string_view match) {
    const int right = stack_.back();
    int& left = stack_[stack_.size() - 2];
    const Op op = match[0] == '=' || match[0] == '!' ? Op::equal
                  : match[1] == '='                  ? Op::less_or_equal
                                                     : Op::less;
    left = match[0] == '>' ? tree_.make(op, right, left) : tree_.make(op, left, right);
    if (match[0] == '!') left = tree_.make(Op::logical_not, left);
  }

  void close_chain(std::string_view /*match*/) {
    const std::size_t first = open_.back().second;
    int result = stack_[first];
    for (std::size_t k = first + 1; k + 1 < stack_.size(); ++k)
      result = tree_.make(Op::logical_and, result, stack_[k]);
    close(result);
  }

  void descend(std::string_view place) {
    if (++depth_ > deepest_formula)
      reject(place, driver::text("it is nested more than ", deepest_formula, " deep"));
  }

  void ascend(std::string_view /*match*/) { --depth_; }

  void lack_value(std::string_view place) {
    reject(place, "a number, a name or a bracket is missing");
  }
  void lack_bracket(std::string_view place) { unexpected(place, "a closing bracket is missing"); }
  void lack_colon(std::string_view place) {
    unexpected(place, "the colon of a ? b : c is missing");
  }
  void lack_end(std::string_view place) { unexpected(place, ""); }

  [[noreturn]] void reject(std::string_view place, const std::string& reason) const {
    const auto position = static_cast<std::size_t>(place.data() - text_.data());
    const std::size_t start = position > 80 ? position - 60 : 0;
    driver::fail("bad expression in ", dimension_ == 2 ? "x, y" : "x, y, z", " at position ",
                 position, ": ", reason, "\n  ", text_.substr(start, 100), "\n  ",
                 std::string(position - start, ' '), "^");
  }

 private:
  [[noreturn]] void unexpected(std::string_view place, const char* at_end) const {
    if (place.data() == text_.data() + text_.size()) reject(place, at_end);
    const char mark = text_[place.data() - text_.data()];
    reject(place, mark == '='   ? "an equals sign; write a - b for a = b"
                  : mark == ',' ? "a comma outside a function's arguments"
                  : mark == ')' ? "a closing bracket where none can be"
                                : "an operator such as *, && or || is missing");
  }

  /// Replaces all since the last opening.
  void close(int result) {
    stack_.resize(open_.back().second);
    stack_.push_back(result);
    open_.pop_back();
  }

  std::string_view text_;
  std::size_t dimension_;
  Tree& tree_;
  std::vector<int> stack_;
  std::vector<std::pair<std::string_view, std::size_t>> open_;  // each with the stack's size then
  int depth_ = 0;
};

/// From the tightest binding to the loosest. No rule fails once a method has been called within it.
namespace grammar {

namespace peg = tao::pegtl;
using peg::at, peg::digit, peg::one, peg::opt, peg::plus, peg::seq, peg::sor, peg::star;

/// Matches the rules, and then calls a method of the `Builder`.
template <auto method, class... Rules>
struct Then : seq<Rules...> {};

template <class Rule>
struct Action : peg::nothing<Rule> {};

template <auto method, class... Rules>
struct Action<Then<method, Rules...>> {
  template <class Match>
  static void apply(const Match& match, Builder& builder) {
    (builder.*method)(match.string_view());
  }
};

template <Op op, class... Rules>
using Make = Then<&Builder::operation<op>, Rules...>;

template <class Rule>
using Nested = Then<&Builder::ascend, Then<&Builder::descend>, Rule>;

using Blanks = star<peg::space>;

template <char... marks>
using Mark = seq<peg::string<marks...>, Blanks>;

struct Choice;
struct Factor;

struct Digits : sor<seq<plus<digit>, opt<one<'.'>, star<digit>>>, seq<one<'.'>, plus<digit>>> {};
struct Exponent : seq<one<'e', 'E'>, opt<one<'+', '-'>>, plus<digit>> {};
struct Closing : sor<one<')'>, Then<&Builder::lack_bracket>> {};
struct Callee : seq<Then<&Builder::open_call, peg::identifier, at<Blanks, one<'('>>>, Blanks> {};
struct Arguments : seq<Mark<'('>, Nested<peg::list<Choice, Mark<','>>>, Closing> {};
struct Value
    : sor<Then<&Builder::number, Digits, opt<Exponent>>,
          Then<&Builder::close_call, Callee, Arguments>, Then<&Builder::name, peg::identifier>,
          seq<Mark<'('>, Nested<Choice>, Closing>, Then<&Builder::lack_value>> {};
struct Power : seq<Value, Blanks, opt<Make<Op::power, Mark<'^'>, Nested<Factor>>>> {};
struct Factor
    : sor<Make<Op::negative, Mark<'-'>, Nested<Factor>>, seq<Mark<'+'>, Nested<Factor>>, Power> {};
struct Product
    : seq<Factor,
          star<sor<Make<Op::multiply, Mark<'*'>, Factor>, Make<Op::divide, Mark<'/'>, Factor>>>> {};
struct Sum
    : seq<Product,
          star<sor<Make<Op::add, Mark<'+'>, Product>, Make<Op::subtract, Mark<'-'>, Product>>>> {};
struct Relation : sor<seq<one<'<', '>', '=', '!'>, one<'='>>, one<'<', '>'>> {};
struct Chain : seq<Then<&Builder::open_chain>, Sum,
                   star<Then<&Builder::link, Relation, Blanks, Sum>>, Then<&Builder::close_chain>> {
};
struct Negation : sor<Make<Op::logical_not, Mark<'!'>, Nested<Negation>>, Chain> {};
struct All : seq<Negation, star<Make<Op::logical_and, Mark<'&', '&'>, Negation>>> {};
struct Any : seq<All, star<Make<Op::logical_or, Mark<'|', '|'>, All>>> {};
struct Branches : seq<Choice, sor<Mark<':'>, Then<&Builder::lack_colon>>, Choice> {};
struct Choice : seq<Any, opt<Make<Op::choose, Mark<'?'>, Nested<Branches>>>> {};
struct Whole : seq<Blanks, Choice, sor<peg::eof, Then<&Builder::lack_end>>> {};

}  // namespace grammar

/// Adds a formula to a tree and returns its root. Throws `InvalidArgument`, with the position of
/// the fault, if `text` is no formula in so many dimensions.
[[nodiscard]] inline int parse(std::string_view text, int dimension, Tree& tree) {
  Builder builder(text, dimension, tree);
  if (text.size() > longest_formula) {
    builder.reject(text.substr(longest_formula),
                   driver::text("it has more than ", longest_formula, " characters"));
  }
  tao::pegtl::memory_input<> input(text.data(), text.size(), "");
  tao::pegtl::parse<grammar::Whole, grammar::Action>(input, builder);
  return builder.root();
}

}  // namespace formula
