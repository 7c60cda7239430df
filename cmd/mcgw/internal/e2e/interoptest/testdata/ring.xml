<?xml version="1.0" encoding="UTF-8"?>
<!-- Lets an INVITE of the gateway ring until it is cancelled. -->
<scenario name="ring">
  <recv request="INVITE" rrs="true">
    <action>
      <ereg regexp="timer" search_in="hdr" header="Supported:" check_it="true" assign_to="seen"/>
      <ereg regexp="require;explicit" search_in="hdr" header="Accept-Contact:" check_it="true" assign_to="seen"/>
      <ereg regexp=".*" search_in="msg" assign_to="whole"/>
      <log message="[$whole]"/>
      <ereg regexp=".*" search_in="hdr" header="CSeq:" assign_to="cseq"/>
      <ereg regexp="Via: [^\r\n]*[\r\n]+Via: [^\r\n]*" search_in="msg" assign_to="vias"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      SIP/2.0 180 Ringing
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
  <recv request="CANCEL"/>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 487 Request Terminated
      [$vias]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      CSeq:[$cseq]
      Content-Length: 0
    ]]>
  </send>
  <recv request="ACK"/>
  <Reference variables="seen"/>
</scenario>
