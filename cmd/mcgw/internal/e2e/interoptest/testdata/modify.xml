<?xml version="1.0" encoding="UTF-8"?>
<!-- Accepts an INVITE of the gateway, refreshes the session, asks for others to be added, and hangs up. -->
<scenario name="modify">
  <recv request="INVITE" rrs="true">
    <action>
      <ereg regexp="timer" search_in="hdr" header="Supported:" check_it="true" assign_to="seen"/>
      <ereg regexp="require;explicit" search_in="hdr" header="Accept-Contact:" check_it="true" assign_to="seen"/>
      <ereg regexp=".*" search_in="msg" assign_to="whole"/>
      <log message="[$whole]"/>
      <ereg regexp=".*" search_in="hdr" header="To:" assign_to="us"/>
      <ereg regexp=".*" search_in="hdr" header="From:" assign_to="them"/>
    </action>
  </recv>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.[icsi][focus]
      Require: timer
      Session-Expires: 1800;refresher=uas
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- [call_number] 1 IN IP4 [media_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 0
      a=rtpmap:0 PCMU/8000
    ]]>
  </send>
  <recv request="ACK"/>
  <send retrans="500">
    <![CDATA[
      UPDATE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From:[$us];tag=[pid]-[call_number]
      To:[$them]
      Call-ID: [call_id]
      CSeq: 1 UPDATE
      [routes]
      Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.[icsi][focus]
      Supported: timer
      Session-Expires: 1800;refresher=uac
      Content-Length: 0
    ]]>
  </send>
  <recv response="200">
    <action>
      <ereg regexp="1800;refresher=uac" search_in="hdr" header="Session-Expires:" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send retrans="500">
    <![CDATA[
      INVITE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From:[$us];tag=[pid]-[call_number]
      To:[$them]
      Call-ID: [call_id]
      CSeq: 2 INVITE
      [routes]
      Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.[icsi][focus]
      Supported: timer
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/sdp

      v=0
      o=- [call_number] 2 IN IP4 [media_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 0
      a=rtpmap:0 PCMU/8000

      --part
      Content-Type: application/vnd.3gpp.[family]-info+xml

      <[family]info xmlns="urn:3gpp:ns:[family]Info:1.0"><[family]-Params>[params]</[family]-Params></[family]info>
      --part
      Content-Type: application/resource-lists+xml

      <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>[entries]</list></resource-lists>
      --part--
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg regexp="m=audio" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      ACK [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From:[$us];tag=[pid]-[call_number]
      To:[$them]
      Call-ID: [call_id]
      CSeq: 2 ACK
      [routes]
      Content-Length: 0
    ]]>
  </send>
  <send retrans="500">
    <![CDATA[
      BYE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From:[$us];tag=[pid]-[call_number]
      To:[$them]
      Call-ID: [call_id]
      CSeq: 3 BYE
      [routes]
      Content-Length: 0
    ]]>
  </send>
  <recv response="200"/>
  <Reference variables="seen"/>
</scenario>
