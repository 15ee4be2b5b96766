package main

import (
	"go/constant"
	"go/token"
	"go/types"
	"iter"
	"slices"
	"strings"
)

const mergedPath = "api"

// A merged name is a mark, the package's path within the module, and the name. The mark's case tells
// apidiff whether programs can write the name. One that they cannot may change, if its type stays compatible.
const (
	publicMark = "X·"
	hiddenMark = "x·"
)

var unmark = strings.NewReplacer(publicMark, "", hiddenMark, "")

// merger copies a module's exported declarations, and all of its types that they lead to, into one package.
type merger struct {
	module string
	into   *types.Package
	// copies has the named types and type parameters met so far, which ends recursion.
	copies map[types.Type]types.Type
	// sealing has the unexported methods that an interface asks for. No other is part of the API.
	sealing map[string]bool
}

func merge(module string, all []*types.Package) *types.Package {
	m := merger{module: module, into: types.NewPackage(mergedPath, mergedPath), copies: map[types.Type]types.Type{}, sealing: sealingMethods(all)}
	for _, pkg := range all {
		if !m.importable(pkg) {
			continue
		}
		// A package may be imported although it exports nothing.
		m.into.Scope().Insert(types.NewConst(token.NoPos, m.into, publicMark+"package "+m.path(pkg), types.Typ[types.UntypedBool], constant.MakeBool(true)))
		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) {
				m.into.Scope().Insert(m.declaration(pkg.Scope().Lookup(name)))
			}
		}
	}
	m.into.MarkComplete()
	return m.into
}

func sealingMethods(all []*types.Package) map[string]bool {
	ids := map[string]bool{}
	for _, pkg := range all {
		for _, name := range pkg.Scope().Names() {
			if i, ok := pkg.Scope().Lookup(name).Type().Underlying().(*types.Interface); ok {
				for method := range i.Methods() {
					ids[method.Id()] = !method.Exported()
				}
			}
		}
	}
	return ids
}

func (m merger) owns(pkg *types.Package) bool {
	return pkg != nil && strings.HasPrefix(pkg.Path()+"/", m.module+"/")
}

func (m merger) path(pkg *types.Package) string { return strings.TrimPrefix(pkg.Path(), m.module+"/") }

func (m merger) importable(pkg *types.Package) bool {
	return pkg.Name() != "main" && !slices.Contains(strings.Split(m.path(pkg), "/"), "internal")
}

func (m merger) name(o types.Object) string {
	mark := hiddenMark
	if o.Exported() && m.importable(o.Pkg()) {
		mark = publicMark
	}
	return mark + m.path(o.Pkg()) + "." + o.Name()
}

func (m merger) declaration(o types.Object) types.Object {
	switch o := o.(type) {
	case *types.Const:
		return types.NewConst(token.NoPos, m.into, m.name(o), m.copy(o.Type()), o.Val())
	case *types.Var:
		return types.NewVar(token.NoPos, m.into, m.name(o), m.copy(o.Type()))
	case *types.Func:
		return types.NewFunc(token.NoPos, m.into, m.name(o), m.signature(nil, o.Signature()))
	}
	alias, ok := o.Type().(*types.Alias)
	if !ok {
		return m.named(o.Type().(*types.Named)).Obj()
	}
	name := types.NewTypeName(token.NoPos, m.into, m.name(o), nil)
	if generic := forwardsTo(alias); generic != nil {
		return types.NewAlias(name, m.named(generic)).Obj()
	}
	types.NewAlias(name, m.copy(alias)).SetTypeParams(copyAll(alias.TypeParams().TypeParams(), m.typeParam))
	return name
}

// forwardsTo returns the generic type to which an alias passes its own type parameters as they are, or nil.
func forwardsTo(alias *types.Alias) *types.Named {
	target, ok := types.Unalias(alias).(*types.Named)
	if !ok || alias.TypeParams().Len() == 0 {
		return nil
	}
	same := func(param *types.TypeParam, arg types.Type) bool {
		return arg == param && types.Identical(param.Constraint(), target.TypeParams().At(param.Index()).Constraint())
	}
	if !slices.EqualFunc(slices.Collect(alias.TypeParams().TypeParams()), slices.Collect(target.TypeArgs().Types()), same) {
		return nil
	}
	return target.Origin()
}

func (m merger) copy(t types.Type) types.Type {
	switch t := types.Unalias(t).(type) {
	case *types.Pointer:
		return types.NewPointer(m.copy(t.Elem()))
	case *types.Slice:
		return types.NewSlice(m.copy(t.Elem()))
	case *types.Array:
		return types.NewArray(m.copy(t.Elem()), t.Len())
	case *types.Map:
		return types.NewMap(m.copy(t.Key()), m.copy(t.Elem()))
	case *types.Chan:
		return types.NewChan(t.Dir(), m.copy(t.Elem()))
	case *types.Signature:
		return m.signature(nil, t)
	case *types.Struct:
		return m.structure(t)
	case *types.Interface:
		return m.contract(nil, t)
	case *types.Union:
		return types.NewUnion(copyAll(t.Terms(), func(term *types.Term) *types.Term { return types.NewTerm(term.Tilde(), m.copy(term.Type())) }))
	case *types.TypeParam:
		return m.typeParam(t)
	case *types.Named:
		if t.TypeArgs().Len() == 0 {
			return m.named(t)
		}
		instance, _ := types.Instantiate(nil, m.named(t.Origin()), copyAll(t.TypeArgs().Types(), m.copy), false) // only validating can fail
		return instance
	default:
		return t
	}
}

// named leaves the types of other modules as they are.
func (m merger) named(t *types.Named) *types.Named {
	if !m.owns(t.Obj().Pkg()) {
		return t
	}
	if copied, ok := m.copies[t]; ok {
		return copied.(*types.Named)
	}
	copied := types.NewNamed(types.NewTypeName(token.NoPos, m.into, m.name(t.Obj()), nil), nil, nil)
	m.copies[t] = copied
	copied.SetTypeParams(copyAll(t.TypeParams().TypeParams(), m.typeParam))
	if i, ok := t.Underlying().(*types.Interface); ok {
		// A report names a method by its receiver.
		copied.SetUnderlying(m.contract(types.NewParam(token.NoPos, m.into, "", copied), i))
		return copied
	}
	copied.SetUnderlying(m.copy(t.Underlying()))
	for method := range t.Methods() {
		if method.Exported() || m.sealing[method.Id()] {
			receiver := m.parameter(method.Signature().Recv())
			copied.AddMethod(types.NewFunc(token.NoPos, m.into, method.Name(), m.signature(receiver, method.Signature())))
		}
	}
	return copied
}

func (m merger) typeParam(t *types.TypeParam) *types.TypeParam {
	if copied, ok := m.copies[t]; ok {
		return copied.(*types.TypeParam)
	}
	copied := types.NewTypeParam(types.NewTypeName(token.NoPos, m.into, t.Obj().Name(), nil), nil)
	m.copies[t] = copied
	copied.SetConstraint(m.copy(t.Constraint()))
	return copied
}

func (m merger) parameter(v *types.Var) *types.Var {
	return types.NewParam(token.NoPos, m.into, "", m.copy(v.Type()))
}

func (m merger) signature(receiver *types.Var, s *types.Signature) *types.Signature {
	return types.NewSignatureType(receiver,
		copyAll(s.RecvTypeParams().TypeParams(), m.typeParam), copyAll(s.TypeParams().TypeParams(), m.typeParam),
		types.NewTuple(copyAll(s.Params().Variables(), m.parameter)...),
		types.NewTuple(copyAll(s.Results().Variables(), m.parameter)...), s.Variadic())
}

// structure keeps of a private field only what a program can notice, which is whether it can be compared.
func (m merger) structure(s *types.Struct) *types.Struct {
	var tags []string
	for i := range s.NumFields() {
		tags = append(tags, s.Tag(i))
	}
	return types.NewStruct(copyAll(s.Fields(), func(field *types.Var) *types.Var {
		var t types.Type
		switch {
		case field.Exported() || field.Embedded():
			t = m.copy(field.Type())
		case types.Comparable(field.Type()):
			t = types.Typ[types.Bool]
		default:
			t = types.NewSlice(types.Typ[types.Bool])
		}
		return types.NewField(token.NoPos, m.into, field.Name(), t, field.Embedded())
	}), tags)
}

func (m merger) contract(receiver *types.Var, i *types.Interface) *types.Interface {
	copied := types.NewInterfaceType(copyAll(i.ExplicitMethods(), func(method *types.Func) *types.Func {
		return types.NewFunc(token.NoPos, m.into, method.Name(), m.signature(receiver, method.Signature()))
	}), copyAll(i.EmbeddedTypes(), m.copy))
	if i.IsImplicit() {
		copied.MarkImplicit()
	}
	return copied
}

func copyAll[T any](originals iter.Seq[T], copyOne func(T) T) (copies []T) {
	for original := range originals {
		copies = append(copies, copyOne(original))
	}
	return copies
}
