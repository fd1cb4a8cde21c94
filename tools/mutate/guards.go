package main

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// guard is an expression that can make the program refuse something.
type guard struct {
	// id is the guard's number in this run, from 1.
	id    int
	start token.Position
	end   token.Position
	text  string
	// refusesWhen is the value that triggers it. Removed, it always has the other.
	refusesWhen bool
}

func (g guard) String() string {
	return fmt.Sprintf("%s:%d: %s", g.start.Filename, g.start.Line, g.text)
}

// Guards are known by the names around them.
var (
	errorConstructors = []string{"problem.New", "problem.Invalid", "errors.New", "fmt.Errorf"}

	errorName    = regexp.MustCompile(`^[eE]rr[A-Z]`)
	refusalName  = regexp.MustCompile(`^[rR]efus`)
	reporterName = regexp.MustCompile(`^(warn|fail|missing)([A-Z]|f?$)|^add$`)
	decisionName = regexp.MustCompile(`^([cC]heck|[mM]ay|[rR]equire)([A-Z]|$)|Allowed$|^Take$`)
)

// findGuards returns a file's guards, each before any that lie inside it. A guard is:
//
//   - the condition of an if, or of a case in a switch with no tag, whose branch
//     refuses: it makes or names an error, returns false, or calls a reporter;
//   - the condition of an if that calls a decision and returns on its error;
//   - each || operand of such a condition;
//   - each && operand of what a predicate returns.
func findGuards(fset *token.FileSet, file *ast.File, code []byte) []guard {
	var guards []guard
	add := func(e ast.Expr, refusesWhen bool, context string) {
		start := fset.PositionFor(e.Pos(), false)
		end := fset.PositionFor(e.End(), false)
		text := context + string(code[start.Offset:end.Offset])
		guards = append(guards, guard{
			start:       start,
			end:         end,
			text:        strings.Join(strings.Fields(text), " "),
			refusesWhen: refusesWhen,
		})
	}
	addCondition := func(condition ast.Expr, context string) {
		add(condition, true, context)
		for _, operand := range operands(condition, token.LOR) {
			add(operand, true, "|| ")
		}
	}
	addPredicate := func(signature *ast.FuncType, body *ast.BlockStmt) {
		for _, result := range predicateResults(signature, body) {
			for _, operand := range operands(result, token.LAND) {
				add(operand, false, "&& ")
			}
		}
	}

	ast.Inspect(file, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.IfStmt:
			if decision := enforcedDecision(n); decision != "" {
				addCondition(n.Cond, decision+"(…); ")
			} else if refuses(n.Body.List) {
				addCondition(n.Cond, "")
			}
		case *ast.SwitchStmt:
			for _, condition := range refusingCases(n) {
				addCondition(condition, "")
			}
		case *ast.FuncDecl:
			addPredicate(n.Type, n.Body)
		case *ast.FuncLit:
			addPredicate(n.Type, n.Body)
		}
		return true
	})

	slices.SortStableFunc(guards, func(a, b guard) int { return a.start.Offset - b.start.Offset })
	return guards
}

// operands returns the operands of a chain of one operator, or nil if e is not one.
func operands(e ast.Expr, operator token.Token) []ast.Expr {
	binary, ok := ast.Unparen(e).(*ast.BinaryExpr)
	if !ok || binary.Op != operator {
		return nil
	}

	var all []ast.Expr
	for _, side := range []ast.Expr{binary.X, binary.Y} {
		if inner := operands(side, operator); inner != nil {
			all = append(all, inner...)
		} else {
			all = append(all, side)
		}
	}
	return all
}

// predicateResults returns what a function returns, if its one result is a bool.
func predicateResults(signature *ast.FuncType, body *ast.BlockStmt) []ast.Expr {
	if body == nil || signature.Results.NumFields() != 1 || nameOf(signature.Results.List[0].Type) != "bool" {
		return nil
	}
	var results []ast.Expr
	for _, statement := range within[*ast.ReturnStmt](body) {
		results = append(results, statement.Results...)
	}
	return results
}

func refusingCases(s *ast.SwitchStmt) []ast.Expr {
	if s.Tag != nil {
		return nil
	}
	var conditions []ast.Expr
	for _, statement := range s.Body.List {
		clause := statement.(*ast.CaseClause)
		if refuses(clause.Body) {
			conditions = append(conditions, clause.List...)
		}
	}
	return conditions
}

// enforcedDecision returns the function in `if err := mayDo(); err != nil { return … }`,
// or "" for any other if.
func enforcedDecision(s *ast.IfStmt) string {
	if len(s.Body.List) == 0 || !strings.Contains(types.ExprString(s.Cond), "!= nil") {
		return ""
	}
	if _, returns := s.Body.List[len(s.Body.List)-1].(*ast.ReturnStmt); !returns {
		return ""
	}

	calls := within[*ast.CallExpr](s.Cond)
	if s.Init != nil {
		calls = append(calls, within[*ast.CallExpr](s.Init)...)
	}
	for _, call := range calls {
		if decisionName.MatchString(nameOf(call.Fun)) {
			return types.ExprString(call.Fun)
		}
	}
	return ""
}

// refuses reports whether a branch refuses whenever it runs. What it does only
// under a further condition belongs to that condition.
func refuses(branch []ast.Stmt) bool {
	for _, statement := range branch {
		switch s := statement.(type) {
		case *ast.ReturnStmt:
			if makesError(s) || slices.ContainsFunc(s.Results, namesError) || returnsFalse(s) {
				return true
			}
		case *ast.AssignStmt:
			if makesError(s) || slices.ContainsFunc(s.Rhs, namesError) {
				return true
			}
		case *ast.ExprStmt:
			if makesError(s) || callsReporter(s) {
				return true
			}
		}
	}
	return false
}

func makesError(s ast.Stmt) bool {
	for _, call := range within[*ast.CallExpr](s) {
		if slices.Contains(errorConstructors, types.ExprString(call.Fun)) {
			return true
		}
		if namesError(call.Fun) || refusalName.MatchString(nameOf(call.Fun)) {
			return true
		}
	}
	return false
}

func namesError(e ast.Expr) bool { return errorName.MatchString(nameOf(e)) }

func returnsFalse(s *ast.ReturnStmt) bool {
	return len(s.Results) > 0 && nameOf(s.Results[len(s.Results)-1]) == "false"
}

func callsReporter(s *ast.ExprStmt) bool {
	call, ok := s.X.(*ast.CallExpr)
	return ok && reporterName.MatchString(nameOf(call.Fun))
}

// nameOf returns the b of `b` or `a.b`, and "" for any other expression.
func nameOf(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	default:
		return ""
	}
}

// within returns the nodes of one type under root, apart from those in function
// literals.
func within[N ast.Node](root ast.Node) []N {
	var found []N
	ast.Inspect(root, func(node ast.Node) bool {
		if n, ok := node.(N); ok {
			found = append(found, n)
		}
		_, isFunction := node.(*ast.FuncLit)
		return !isFunction
	})
	return found
}
