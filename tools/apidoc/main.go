// Command apidoc is a protoc plugin that writes the API reference, api.md, from
// the protos' comments. It fails if anything has none.
package main

import (
	"google.golang.org/protobuf/compiler/protogen"
	"google.golang.org/protobuf/types/pluginpb"
)

func main() {
	protogen.Options{}.Run(func(plugin *protogen.Plugin) error {
		plugin.SupportedFeatures = uint64(pluginpb.CodeGeneratorResponse_FEATURE_PROTO3_OPTIONAL)
		text, err := reference(plugin.Files)
		if err != nil {
			return err
		}
		_, err = plugin.NewGeneratedFile("api.md", "").Write([]byte(text))
		return err
	})
}
