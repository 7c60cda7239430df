package contracttest

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/genproto/googleapis/api/annotations"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
	"mcgw.example/mcgw/gateway/config"
)

var record = flag.Bool("record", false, "add what is new to testdata/release")

// The file has one line for each thing that a program can rely on. A line that
// goes or changes is a break; buf compares the protos.
func TestEveryReleasedNameIsStillThere(t *testing.T) {
	now := slices.Concat(goNames(t), commands(cli.Root()), configKeys("", reflect.TypeFor[config.Config]()), routes())
	slices.Sort(now)
	file := filepath.Join(root, "testdata", "release", "names.txt")
	released := strings.FieldsFunc(string(must(os.ReadFile(file))), func(r rune) bool { return r == '\n' })
	for _, name := range released {
		if !slices.Contains(now, name) {
			t.Errorf("released, and now gone or changed: %s", name)
		}
	}
	if *record && !t.Failed() {
		must(0, os.WriteFile(file, []byte(strings.Join(now, "\n")+"\n"), 0o644))
		return
	}
	for _, name := range now {
		if !slices.Contains(released, name) {
			t.Errorf("new; if it is meant as a promise, run `make baseline`: %s", name)
		}
	}
}

func goNames(t *testing.T) (names []string) {
	exports := map[string]string{}
	for _, p := range goList(t, "-export", "-deps", "-f", "{{.ImportPath}} {{or .Export `-`}}",
		"./api/...", "./certs/...", "./store/...", "./federation/...", "./gateway/...") {
		exports[p[0]] = p[1]
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for path := range exports {
		short, ours := strings.CutPrefix(path, module)
		if !ours || strings.Contains(short+"/", "/internal/") || strings.HasPrefix(short, "api/mcgw/") {
			continue
		}
		scope := must(packages.Import(path)).Scope()
		for _, name := range scope.Names() {
			if object := scope.Lookup(name); object.Exported() {
				for _, fact := range describe(object) {
					names = append(names, "go "+short+"."+name+fact)
				}
			}
		}
	}
	return names
}

// describe lists what callers can rely on. Struct tags count, as they are
// config keys and the stored format.
func describe(object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{" const " + typeName(object.Type()) + " = " + object.Val().ExactString()}
	case *types.TypeName:
		facts := []string{" type " + typeName(object.Type().Underlying())}
		if fields, ok := object.Type().Underlying().(*types.Struct); ok {
			facts[0] = " type struct"
			for i := range fields.NumFields() {
				if f := fields.Field(i); f.Exported() {
					facts = append(facts, strings.TrimSpace("."+f.Name()+" "+typeName(f.Type())+" "+fields.Tag(i)))
				}
			}
		}
		for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
			if method.Obj().Exported() && len(method.Index()) == 1 {
				facts = append(facts, "."+method.Obj().Name()+" "+typeName(method.Type()))
			}
		}
		return facts
	}
	return []string{" " + typeName(object.Type())}
}

// typeName leaves out the names of a function's parameters, which may change.
func typeName(t types.Type) string {
	if f, ok := t.(*types.Signature); ok {
		list := func(tuple *types.Tuple) (all []string) {
			for v := range tuple.Variables() {
				all = append(all, typeName(v.Type()))
			}
			return all
		}
		in := list(f.Params())
		if f.Variadic() {
			in[len(in)-1] = "..." + strings.TrimPrefix(in[len(in)-1], "[]")
		}
		return fmt.Sprintf("func(%s) (%s)", strings.Join(in, ", "), strings.Join(list(f.Results()), ", "))
	}
	return types.TypeString(t, (*types.Package).Name)
}

func commands(cmd *cobra.Command) []string {
	if cmd.Hidden {
		return nil
	}
	names := []string{"command " + cmd.CommandPath()}
	add := func(f *pflag.Flag) {
		if f.Hidden {
			return
		}
		names = append(names, "flag "+cmd.CommandPath()+" --"+f.Name)
		if f.Shorthand != "" {
			names = append(names, "flag "+cmd.CommandPath()+" -"+f.Shorthand)
		}
	}
	cmd.LocalFlags().VisitAll(add)
	cmd.InheritedFlags().VisitAll(add)
	for _, sub := range cmd.Commands() {
		names = append(names, commands(sub)...)
	}
	return names
}

func configKeys(path string, t reflect.Type) (keys []string) {
	switch t.Kind() {
	case reflect.Slice:
		return configKeys(path+"[]", t.Elem())
	case reflect.Pointer:
		return configKeys(path, t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			keys = append(keys, configKeys(path+"."+field.Tag.Get("mapstructure"), field.Type)...)
		}
		return keys
	}
	return []string{"config " + path[1:]}
}

func routes() (names []string) {
	for _, file := range []protoreflect.FileDescriptor{adminv1.File_mcgw_admin_v1_admin_proto, localv1.File_mcgw_local_v1_local_proto} {
		methods := file.Services().Get(0).Methods()
		for i := range methods.Len() {
			switch rule := proto.GetExtension(methods.Get(i).Options(), annotations.E_Http).(*annotations.HttpRule); {
			case rule.GetGet() != "":
				names = append(names, fmt.Sprint("route GET ", rule.GetGet(), " ", methods.Get(i).Name()))
			case rule.GetPost() != "":
				names = append(names, fmt.Sprint("route POST ", rule.GetPost(), " ", methods.Get(i).Name()))
			}
		}
	}
	return names
}
