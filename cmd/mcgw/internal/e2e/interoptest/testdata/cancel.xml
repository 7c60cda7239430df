<?xml version="1.0" encoding="UTF-8"?>
<!-- An INVITE that is cancelled when the test says so, by an INFO. -->
<scenario name="cancel">
  <send retrans="500">
    <![CDATA[
      INVITE [uri] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:server@[domain]>;tag=[pid]-[call_number]
      To: <sip:gateway@[domain]>
      Call-ID: [call_id]
      CSeq: 1 INVITE
      P-Asserted-Identity: <sip:server@[domain]>
      P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.[icsi]
      Accept-Contact: *;+g.3gpp.[icsi];require;explicit
      Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.[icsi][focus]
      Supported: timer
      Session-Expires: [interval]
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/sdp

      v=0
      o=- [call_number] 1 IN IP4 [media_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 0
      a=rtpmap:0 PCMU/8000

      --part
      Content-Type: application/vnd.3gpp.[family]-info+xml

      <[family]info xmlns="urn:3gpp:ns:[family]Info:1.0"><[family]-Params>[params]</[family]-Params></[family]info>
      --part--
    ]]>
  </send>
  <recv response="100"/>
  <recv request="INFO"/>
  <send retrans="500">
    <![CDATA[
      CANCEL [uri] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch-3]
      Max-Forwards: 70
      From: <sip:server@[domain]>;tag=[pid]-[call_number]
      To: <sip:gateway@[domain]>
      Call-ID: [call_id]
      CSeq: 1 CANCEL
      Content-Length: 0
    ]]>
  </send>
  <recv response="200"/>
  <recv response="487"/>
  <send>
    <![CDATA[
      ACK [uri] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch-6]
      Max-Forwards: 70
      From: <sip:server@[domain]>;tag=[pid]-[call_number]
      To: <sip:gateway@[domain]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Content-Length: 0
    ]]>
  </send>
</scenario>
