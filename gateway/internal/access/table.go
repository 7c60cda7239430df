package access

import (
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

// rule says who may call one method, and how the call is treated.
type rule struct {
	callers Kind
	// audited calls change something, or reveal much.
	audited bool
	// standby calls are answered by a process that does not lead.
	standby bool
}

// table is the authorisation of every RPC. A method that is not here is denied.
var table = map[string]rule{
	federationv1.FederationService_GetUserList_FullMethodName:        {callers: Partner, audited: true},
	federationv1.FederationService_ModifyCriteria_FullMethodName:     {callers: Partner, audited: true},
	federationv1.FederationService_RelayRequests_FullMethodName:      {callers: Partner},
	federationv1.FederationService_NotifyParticipants_FullMethodName: {callers: Partner},
	federationv1.FederationService_NotifyRelease_FullMethodName:      {callers: Partner, audited: true},
	federationv1.FederationService_NotifyAddUser_FullMethodName:      {callers: Partner},
	federationv1.FederationService_NotifyRemoveUser_FullMethodName:   {callers: Partner},
	federationv1.FederationService_RelayAnswers_FullMethodName:       {callers: Partner},
	federationv1.FederationService_Rejoin_FullMethodName:             {callers: Partner, audited: true},
	federationv1.FederationService_RelayAction_FullMethodName:        {callers: Partner, audited: true},
	federationv1.FederationService_RelayOffer_FullMethodName:         {callers: Partner, audited: true},
	federationv1.FederationService_Heartbeat_FullMethodName:          {callers: Partner},
	federationv1.FederationService_PreviewCriteria_FullMethodName:    {callers: Partner, audited: true},
	federationv1.FederationService_GetAgreement_FullMethodName:       {callers: Partner},

	localv1.LocalService_Attach_FullMethodName:             {callers: Server},
	localv1.LocalService_CompleteAttach_FullMethodName:     {callers: Server},
	localv1.LocalService_ReportAnswers_FullMethodName:      {callers: Server},
	localv1.LocalService_ReportMatches_FullMethodName:      {callers: Server},
	localv1.LocalService_ReportActivity_FullMethodName:     {callers: Server},
	localv1.LocalService_StartSession_FullMethodName:       {callers: Server, audited: true},
	localv1.LocalService_ModifyParticipants_FullMethodName: {callers: Server, audited: true},
	localv1.LocalService_ModifyCriteria_FullMethodName:     {callers: Server, audited: true},
	localv1.LocalService_LeaveSession_FullMethodName:       {callers: Server, audited: true},
	localv1.LocalService_RejoinSession_FullMethodName:      {callers: Server, audited: true},
	localv1.LocalService_ReleaseSession_FullMethodName:     {callers: Server, audited: true},
	localv1.LocalService_StartAlert_FullMethodName:         {callers: Server, audited: true},
	localv1.LocalService_CancelAlert_FullMethodName:        {callers: Server, audited: true},
	localv1.LocalService_ChangeOffer_FullMethodName:        {callers: Server, audited: true},
	localv1.LocalService_AnswerQuestion_FullMethodName:     {callers: Server},
	localv1.LocalService_DescribeSession_FullMethodName:    {callers: Server},
	localv1.LocalService_FindUsers_FullMethodName:          {callers: Server, audited: true},
	localv1.LocalService_StopFinding_FullMethodName:        {callers: Server, audited: true},
	localv1.LocalService_InviteUsers_FullMethodName:        {callers: Server, audited: true},
	localv1.LocalService_EndLegs_FullMethodName:            {callers: Server, audited: true},
	localv1.LocalService_ReportParticipants_FullMethodName: {callers: Server},
	localv1.LocalService_UpdateProfiles_FullMethodName:     {callers: Server, audited: true},
	localv1.LocalService_UpdatePositions_FullMethodName:    {callers: Server},
	localv1.LocalService_StreamPositions_FullMethodName:    {callers: Server},

	adminv1.AdminService_GetStatus_FullMethodName:          {callers: Admin, standby: true},
	adminv1.AdminService_ListPartners_FullMethodName:       {callers: Admin},
	adminv1.AdminService_ListSessions_FullMethodName:       {callers: Admin},
	adminv1.AdminService_GetSession_FullMethodName:         {callers: Admin},
	adminv1.AdminService_ListParticipants_FullMethodName:   {callers: Admin},
	adminv1.AdminService_ExplainUser_FullMethodName:        {callers: Admin},
	adminv1.AdminService_ListEvents_FullMethodName:         {callers: Admin},
	adminv1.AdminService_GetReport_FullMethodName:          {callers: Admin, audited: true},
	adminv1.AdminService_ExportReport_FullMethodName:       {callers: Admin, audited: true},
	adminv1.AdminService_WatchEvents_FullMethodName:        {callers: Admin},
	adminv1.AdminService_PreviewCriteria_FullMethodName:    {callers: Admin},
	adminv1.AdminService_ListUsers_FullMethodName:          {callers: Admin},
	adminv1.AdminService_GetUser_FullMethodName:            {callers: Admin},
	adminv1.AdminService_Suggest_FullMethodName:            {callers: Admin},
	adminv1.AdminService_SetTitle_FullMethodName:           {callers: Operator, audited: true},
	adminv1.AdminService_DeleteUsers_FullMethodName:        {callers: Operator, audited: true},
	adminv1.AdminService_StartSession_FullMethodName:       {callers: Operator, audited: true},
	adminv1.AdminService_ModifyParticipants_FullMethodName: {callers: Operator, audited: true},
	adminv1.AdminService_ModifyCriteria_FullMethodName:     {callers: Operator, audited: true},
	adminv1.AdminService_ReleaseSession_FullMethodName:     {callers: Operator, audited: true},
	adminv1.AdminService_ImportUsers_FullMethodName:        {callers: Operator, audited: true},
	adminv1.AdminService_Recover_FullMethodName:            {callers: Operator, audited: true, standby: true},
	adminv1.AdminService_Backup_FullMethodName:             {callers: Operator, audited: true},

	healthpb.Health_Check_FullMethodName:                             {callers: anyone, standby: true},
	healthpb.Health_List_FullMethodName:                              {callers: anyone, standby: true},
	healthpb.Health_Watch_FullMethodName:                             {callers: anyone, standby: true},
	"/grpc.reflection.v1.ServerReflection/ServerReflectionInfo":      {callers: anyone, standby: true},
	"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo": {callers: anyone, standby: true},
}
