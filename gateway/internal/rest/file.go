package rest

import (
	"context"
	"mime"
	"net/http"
	"strconv"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/genproto/googleapis/api/httpbody"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"
)

const (
	fileNameKey = "file-name-bin"
	// filePolicy is for a browser that shows a file after all. The file would
	// have the console's origin, and so must run and fetch nothing.
	filePolicy = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; " +
		"frame-ancestors 'none'; sandbox"
)

// File returns a method's reply that goes out as it is, to be saved under a name.
func File(ctx context.Context, name, contentType string, data []byte) (*httpbody.HttpBody, error) {
	return &httpbody.HttpBody{ContentType: contentType, Data: data}, grpc.SetHeader(ctx, metadata.Pairs(fileNameKey, name))
}

// offerAsFile sets the headers of a reply that [File] made.
func offerAsFile(ctx context.Context, w http.ResponseWriter, reply proto.Message) error {
	file, ok := reply.(*httpbody.HttpBody)
	if !ok {
		return nil
	}
	parameters := map[string]string{}
	md, _ := runtime.ServerMetadataFromContext(ctx)
	for _, name := range md.HeaderMD.Get(fileNameKey) {
		parameters["filename"] = name
	}
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", parameters))
	w.Header().Set("Content-Length", strconv.Itoa(len(file.GetData())))
	w.Header().Set("Content-Security-Policy", filePolicy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	return nil
}
