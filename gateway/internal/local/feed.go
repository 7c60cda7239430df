package local

import (
	"context"
	"errors"
	"io"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// UpdateProfiles implements LocalService.
func (s *Service) UpdateProfiles(
	ctx context.Context, req *localv1.UpdateProfilesRequest,
) (*localv1.UpdateProfilesResponse, error) {
	s.heard()
	response := &localv1.UpdateProfilesResponse{}
	taken := func(index int, err error) bool {
		if err != nil {
			response.Refused = append(response.Refused, adhoc.RefusedRecord(index, err))
		}
		return err == nil
	}
	var put []*adhocv1.Profile
	for i, given := range req.GetProfiles() {
		if profile, err := s.engine.CheckProfile(given); taken(i, err) {
			put = append(put, profile)
		}
	}
	var forget []mcid.ID
	for i, text := range req.GetDelete() {
		if user, err := s.engine.Terms().OwnUser("delete", text); taken(len(req.GetProfiles())+i, err) {
			forget = append(forget, user)
		}
	}
	return response, s.engine.UpdateProfiles(ctx, put, forget)
}

// UpdatePositions implements LocalService.
func (s *Service) UpdatePositions(
	ctx context.Context, req *localv1.UpdatePositionsRequest,
) (*localv1.UpdatePositionsResponse, error) {
	s.fed()
	refused, ignored, err := s.engine.UpdatePositions(ctx, req.GetPositions())
	return &localv1.UpdatePositionsResponse{Refused: refused, IgnoredCount: int32(ignored)}, err
}

// StreamPositions implements LocalService.
func (s *Service) StreamPositions(stream localv1.LocalService_StreamPositionsServer) error {
	for batch := new(positionBatch); ; {
		if err := stream.RecvMsg(batch); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		s.fed()
		refused, ignored, err := s.engine.UpdatePositions(stream.Context(), batch.GetPositions())
		if err != nil {
			return err
		}
		if err := stream.Send(&localv1.StreamPositionsResponse{Refused: refused, IgnoredCount: int32(ignored)}); err != nil {
			return err
		}
	}
}
