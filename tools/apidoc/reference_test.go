package main

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/compiler/protogen"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/pluginpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

func TestTheReferenceHasEveryMethodAndNoDeadLink(t *testing.T) {
	data, err := os.ReadFile("../../docs/api.md")
	if err != nil {
		t.Fatal(err)
	}
	text, anchors := string(data), map[string]bool{}
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.+)`).FindAllStringSubmatch(text, -1) {
		anchors[strings.ToLower(strings.ReplaceAll(heading[1], ".", ""))] = true
	}
	for _, target := range regexp.MustCompile(`\]\(#(.+?)\)`).FindAllStringSubmatch(text, -1) {
		if !anchors[target[1]] {
			t.Errorf("nothing has the anchor %s", target[1])
		}
	}
	want := []string{"| ExplainUser<br>`GET /v1/sessions/{session_id}:explain` |", "| StartSession<br>`POST /v1/sessions` |"}
	for _, file := range []protoreflect.FileDescriptor{
		adminv1.File_mcgw_admin_v1_admin_proto, localv1.File_mcgw_local_v1_local_proto,
		federationv1.File_mcgw_federation_v1_federation_proto,
	} {
		methods := file.Services().Get(0).Methods()
		for i := range methods.Len() {
			want = append(want, link(methods.Get(i).Input())+"<br>")
		}
	}
	for _, part := range want {
		if !strings.Contains(text, part) {
			t.Errorf("docs/api.md lacks %s; run make generate", part)
		}
	}
}

func TestAFieldWithoutACommentStopsTheGenerator(t *testing.T) {
	file := protodesc.ToFileDescriptorProto(adhocv1.File_mcgw_adhoc_v1_refusal_proto) // Compiled in, it has no comments.
	plugin, err := protogen.Options{}.New(&pluginpb.CodeGeneratorRequest{
		FileToGenerate: []string{file.GetName()}, ProtoFile: []*descriptorpb.FileDescriptorProto{file},
	})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := reference(plugin.Files); err == nil || !strings.Contains(err.Error(), "Refusal.warning has no comment") {
		t.Errorf("got %v", err)
	}
}
